/** Requests to lua/write.lua, which says what each field means. */
import { LIMITS } from '../../limits.js'
import { type Doc, put } from '../../schema/documents.js'
import { randomToken } from '../../schema/ids.js'
import type { Default, Link } from '../format/catalogue.js'
import { type Entries, entriesOf, numbersOf } from '../format/index-entries.js'
import type { Index } from '../format/indexes.js'
import type { Encoded } from '../format/rows.js'
import { withDefaults } from './defaults.js'

export interface Write extends Partial<Entries> {
  readonly id: string
  readonly resource?: string
  readonly fresh?: boolean | undefined
  readonly match?: string | undefined
  readonly witness?: boolean
  readonly remove?: boolean
  readonly alone?: boolean
  readonly set?: readonly string[]
  readonly unset?: readonly string[] | undefined
  readonly whole?: boolean | undefined
  readonly anew?: boolean | undefined
  readonly most?: number | undefined
  readonly etag?: string
  readonly created?: string
  readonly updated?: string
  readonly ttl?: number | undefined
  readonly deadline?: string
  readonly backdated?: boolean
  readonly only?: Record<string, true>
  readonly emptying?: readonly Need['target'][]
  readonly turn?: { readonly token: string; readonly length: number }
}

/** An item whose `setNull` reference must be taken out before its target, [resource, id], can go. */
export interface Need {
  readonly link: Link
  readonly id: string
  readonly target: readonly [string, string]
}

/** Why nothing was written. */
export interface Refusal {
  readonly refused?:
    | ('exists' | 'missing' | 'changed' | 'earlier')
    | ('large' | 'crowded' | 'taken' | 'damaged' | 'dangling' | 'referenced' | 'building')
    | ('due' | 'busy' | 'turn' | 'needs' | 'long' | 'lapsed')
  readonly resource?: string
  readonly id?: string
  /** For `taken` and `dangling`. */
  readonly index?: string
  /** For `taken`: the item that has the value. */
  readonly holder?: string
  /** For `damaged`. */
  readonly key?: string
  /** For `referenced` and `building`. */
  readonly link?: Link
  readonly needs?: readonly Need[]
}

export interface WriteOutcome extends Refusal {
  readonly skipped?: readonly string[]
  /** A long cascade was left unfinished. */
  readonly stalled?: boolean
}

/** True when an item is not as its write expected, so that reading it again may settle the matter. */
export function isRace({ refused }: Refusal): boolean {
  return refused === 'exists' || refused === 'missing' || refused === 'changed' || refused === 'earlier'
}

/** Gives an item its system fields. `updated` never runs backwards, whatever its writers' clocks say. */
function stamped(item: Doc, current: Doc | null): Doc {
  const now = Math.max(Date.now(), (current?.updated as Date | undefined)?.getTime() ?? 0)
  item.created = current?.created ?? new Date(now)
  item.updated = new Date(now)
  item._etag = randomToken()
  return item
}

function timeOf(date: unknown): string {
  return String((date as Date).getTime())
}

/** The item that has just this data: in the place of `current`, or with null as a new one. */
export function replaced(id: string, { data }: Encoded, current: Doc | null): Doc {
  const item: Doc = { id }
  for (const key of Object.keys(data)) put(item, key, data[key])
  return stamped(item, current)
}

/** The item after a change of some fields. */
export function patched(current: Doc, { data, unset }: Encoded): Doc {
  const { created, updated, _etag, ...fields } = current
  const item: Doc = { ...fields, ...data }
  for (const field of unset) delete item[field.replace(/^\$/, '')]
  return stamped(item, current)
}

/** What the writer of a resource must respect beyond its own definition. */
export interface Duties {
  readonly indexes: readonly Index[]
  /** The constant defaults of fields that its schema lacks. */
  readonly defaults: readonly Default[]
}

/** Writes a whole item over the stored one, or with null as a new one. */
export function wholeWrite(
  item: Doc,
  encoded: Encoded,
  stored: Doc | null,
  duties: Duties,
  ttl?: number,
): Write {
  const { item: indexed, set } = withDefaults(item, encoded.set, duties.defaults)
  const { entries, scores, targets } = entriesOf(indexed, duties.indexes)
  const updated = timeOf(item.updated)
  const write = {
    id: item.id as string,
    set,
    etag: item._etag as string,
    updated,
    entries,
    scores,
    targets,
    ttl,
    fresh: !stored,
  }
  if (!stored && updated === timeOf(item.created)) return write
  return { ...write, whole: true, created: timeOf(item.created), match: stored?._etag as string | undefined }
}

/** The indices whose entries change when these fields do. */
export function indexesTouched(keys: readonly string[], indexes: readonly Index[]): Index[] {
  const changes = (key: string | undefined): boolean => key === 'updated' || keys.includes(key as string)
  return indexes.filter(({ paths }) => paths.some(({ segments }) => changes(segments[0])))
}

/**
 * Writes some fields. `item` is the outcome, with at least what the touched indices read. `defaults` are those of
 * the writer's `Duties`, which it gives inside the fields that it writes.
 */
export function partialWrite(
  item: Doc,
  encoded: Encoded,
  match: unknown,
  touched: readonly Index[],
  ttl?: number,
  defaults: readonly Default[] = [],
): Write {
  const { data, unset } = encoded
  const within = defaults.filter(({ key }) => Object.hasOwn(data, key))
  const { item: indexed, set } = withDefaults(item, encoded.set, within)
  const { entries, scores, targets } = entriesOf(indexed, touched)
  return {
    id: item.id as string,
    match: match as string | undefined,
    set,
    unset: unset.length > 0 ? unset : undefined,
    most: LIMITS.itemBytes,
    etag: item._etag as string,
    updated: timeOf(item.updated),
    ttl,
    only: numbersOf(touched),
    entries,
    scores,
    targets,
  }
}

/** Brings an item's entries in some indices up to date, and changes nothing that a reader sees. */
export function indexWrite(item: Doc, indexes: readonly Index[]): Write {
  return {
    id: item.id as string,
    match: item._etag as string,
    only: numbersOf(indexes),
    ...entriesOf(item, indexes),
  }
}
