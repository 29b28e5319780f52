/**
 * What travels between the admin router and its page. Types only, so that the browser's code can import it.
 * Paths are relative to the router. Every structured parameter is JSON, and an unknown one is 422.
 *
 * | request | reply |
 * | --- | --- |
 * | `GET api/_resources` | `ResourceInfo[]` |
 * | `GET api/:resource` with `ListParameters` | `WireItem[]`, and `Content-Range: users 0-24/319` |
 * | `GET api/:resource/:id` | `WireItem` |
 * | `POST api/:resource` with the fields | 201, `WireItem` |
 * | `PUT api/:resource/:id` with an `Update` | `WireItem` |
 * | `DELETE api/:resource/:id`, guarded by `If-Match: "<_etag>"` | the `WireItem` as it was |
 * | `GET api/_facets/:resource` with `FacetParameters` | `FacetRow[]`, largest count first |
 * | `GET api/_explain/:resource` with `ListParameters` | `QueryPlan` |
 * | `GET api/_export/:resource` with `ExportParameters` | a download |
 *
 * The total is what follows the slash of `Content-Range`; an empty page has `*` for its range. No path can name
 * the ids `.` and `..`, so `api/:resource?id=<id>` means the same as `api/:resource/<id>`, for any id.
 */
import type { JsonSchema } from '../http/json-schema/types.js'

export type { JsonSchema }

/** Dates and bigints are strings. Hidden fields are left out. */
export interface WireItem {
  id: string
  created: string
  updated: string
  _etag: string
  [field: string]: unknown
}

/**
 * Each top-level field that is given is replaced whole, and the others stay, as do hidden fields at any depth.
 * An item may be sent back as it was read. Null removes an optional field that cannot hold null.
 */
export interface Update {
  /** The version that was edited. If the item has another by now, the reply is 412. */
  _etag?: string
  /** Dotted paths to remove. One with a default gets that. */
  $unset?: string[]
  [field: string]: unknown
}

/** The body of every reply of 400 and above. */
export interface Failure {
  code: number
  /** Such as `invalid_item`, `invalid_query`, `conflict`, `etag_mismatch`, `index_not_ready`, `unauthorized`. */
  error: string
  message: string
  /** By dotted path (`tags.0`; empty for the whole item), or for a bad query by parameter. */
  issues?: Record<string, string[]>
  /** The write may have been applied. */
  outcomeUnknown?: true
}

export type WireScalar = string | number | boolean | null

/**
 * `{ role: 'admin', tags: ['a', 'b'], age_gte: 18, name: { $prefix: 'A' }, q: 'some words' }`. An array means
 * `$in`, and the store's operators all work. Text is read by the field's type, so `'18'` serves for a number.
 * A date without a time stands for that whole day in UTC. `$text` is `q` under a name that no field can have.
 */
export type WireFilter = Record<string, unknown>

/** One column, or several: `['age', 'DESC', 'name', 'ASC']`. */
export type WireSort = [path: string, direction: 'ASC' | 'DESC', ...more: string[]]

export interface ListParameters {
  filter?: WireFilter
  sort?: WireSort
  /** The first and the last position, from 0. At most 10,000 items. */
  range?: [first: number, last: number]
}

export interface FacetParameters {
  /** A path of `facets` or `otherFacets`, as plain text. */
  by: string
  filter?: WireFilter
  /** The most rows: 20 by default, up to 1,000. */
  limit?: number
}

export interface FacetRow {
  /** Null counts the items without a value. As a filter's value it selects those that were counted. */
  value: WireScalar
  count: number
}

export interface ExportParameters {
  /** As plain text. The default is `csv`. */
  format?: 'csv' | 'ndjson'
  filter?: WireFilter
  sort?: WireSort
  /** Dotted paths, in the order wanted. By default every field. */
  columns?: string[]
}

export interface QueryPlan {
  plan: {
    /** The lookups that together select the matches. */
    filter: string[]
    /** The index behind each sort column, with `-` for descending. */
    order: string[]
    /** The paths whose conditions no index answers. */
    matcher: string[]
  }
  /** `seek`, `walk` or `intersect`; several, joined by commas; or `none`. */
  strategy: string
  /** Index entries read or probed. */
  examined: number
  /** One script call did it all. */
  snapshot: boolean
  /** An entry for the resource's `indexes` that would lower `examined`. */
  suggestedIndex: string[] | null
}

export interface FilterableInfo {
  path: string
  /** Of the value, or of an array's elements. More than one for a union or the output of a transform. */
  types: ('string' | 'number' | 'bigint' | 'boolean' | 'date')[]
  /** Every value of an enum or a boolean, without null. */
  values?: Exclude<WireScalar, null>[]
  /** The path ends in an array or passes through one. */
  array: boolean
  nullable: boolean
  /** An item may lack it. */
  optional: boolean
  /** `instant` for a date or an ISO date-time, `day` for an ISO date such as 2026-03-01. */
  time?: 'instant' | 'day'
}

export interface IndexInfo {
  /** `set`, `counted`, `unique`, `reference`, `words`, or ordered by `number`, `date`, `text` or `id`. */
  kind: string
  paths: string[]
  state: 'building' | 'ready' | 'dropping'
  /** Of one that is building: the items done so far, out of about `total`. */
  progress?: { done: number; total: number }
}

export interface ResourceInfo {
  name: string
  count: number
  /** The router refuses every write. */
  readOnly: boolean
  /** False if a new item needs a field that is hidden or read-only, so that no form could make one. */
  creatable: boolean
  /** An item as it is shown. Each of the two schemas resolves `#/$defs/<name>` in its own `$defs`. */
  schema: JsonSchema
  /** The body of a POST. */
  input: JsonSchema
  /** What the definition lists as `readOnly`. `created`, `updated` and `_etag` always are. */
  readOnlyPaths: string[]
  /** `id` comes first. */
  filterable: FilterableInfo[]
  sortable: string[]
  /** Whether `q` searches it. */
  searchable: boolean
  /** From a path to the resource whose ids it holds. */
  references: Record<string, string>
  /** The enums and booleans, whose counts are cheap and few. */
  facets: string[]
  /** The other paths whose values are likely to repeat: references first, then text, then numbers. */
  otherFacets: string[]
  indexes: IndexInfo[]
}
