/** The public types of bindings. */

import type { Context, Env } from 'hono'
import type * as core from 'zod/v4/core'
import type { AnyEnv } from '../http/router.js'
import type { FieldPath, Filter, Sort } from '../query/types.js'
import type { At, Flat } from '../schema/path-types.js'
import type { Item, Named, Resource } from '../schema/resource.js'
import type { Mode } from './modes.js'

type Awaitable<T> = T | Promise<T>
/** A hook changes its argument in place, or returns a replacement. */
type Changed<T> = Awaitable<T> | Awaitable<void>

export type TotalPolicy = 'opt-in' | 'always' | 'never'

/** What the client asked for. The scope and the parent are added afterwards, so no hook can lift them. */
export interface HookQuery<R extends Resource = Resource> {
  filter: Filter<R>
  sort: Sort<R> | undefined
  limit: number | undefined
  offset: number
}

/** The fields that are about to be stored, as the schema's output. */
export type HookData<R extends Resource = Resource> = Flat<core.output<R['schema']> & { id?: string }>

/** Each may be async, and aborts the request by throwing. They see hidden fields and set read-only ones. */
export interface Hooks<R extends Resource = Resource, E extends Env = AnyEnv> {
  beforeFind?: (c: Context<E>, query: HookQuery<R>) => Changed<HookQuery<R>>
  afterFind?: (c: Context<E>, items: Item<R>[]) => Changed<Item<R>[]>
  /** Runs for each new item, once the client's fields are valid. What it changes is input for the schema. */
  beforeInsert?: (c: Context<E>, data: HookData<R>) => Changed<HookData<R>>
  afterInsert?: (c: Context<E>, item: Item<R>) => unknown
  /** Gets all the fields, for PUT and PATCH alike. Runs again if another write gets in first. */
  beforeUpdate?: (c: Context<E>, data: HookData<R>, current: Item<R>) => Changed<HookData<R>>
  afterUpdate?: (c: Context<E>, item: Item<R>, previous: Item<R>) => unknown
  beforeDelete?: (c: Context<E>, item: Item<R>) => unknown
  afterDelete?: (c: Context<E>, item: Item<R>) => unknown
  beforeClear?: (c: Context<E>, query: HookQuery<R>) => Changed<HookQuery<R>>
  afterClear?: (c: Context<E>, deleted: number) => unknown
}

/** A named list. A client's filter is added to this one, and its other parameters replace these. */
export interface Alias<R extends Resource = Resource> {
  readonly filter?: Filter<R> | undefined
  readonly sort?: Sort<R> | undefined
  readonly limit?: number | undefined
  /** As the `fields` parameter. */
  readonly fields?: string | undefined
}

/** Lets a client write `thumb(width:80)` in `fields`. */
export interface FieldParams<Value = unknown, E extends Env = AnyEnv> {
  readonly params: core.$ZodObject
  /** Gives what the client sees in place of the value. */
  resolve(value: Value, params: Record<string, unknown>, c: Context<E>): unknown
}

/** How the resource `R` is served. `All` is every resource of the store. */
export interface Binding<R extends Resource = Resource, All extends Resource = R, E extends Env = AnyEnv> {
  /** Defaults to the binding's key, which is the URL segment. */
  readonly resource?: R['name'] | undefined
  /** What clients may do: by default everything but `clear`. */
  readonly modes?: readonly Mode[] | undefined
  /** The items that this request may see and write. `{}` is all of them. */
  readonly scope?: (c: Context<E>) => Awaitable<Flat<Filter<R>>>
  /** Sub-resources by URL segment, served at `/<key>/:id/<segment>`. */
  readonly children?: Children<All, E> | undefined
  readonly hooks?: Hooks<R, E> | undefined
  /** Named lists, served at `/<key>/<alias>`. */
  readonly aliases?: Readonly<Record<string, Alias<R>>> | undefined
  readonly fieldParams?: { readonly [P in FieldPath<R>]?: FieldParams<At<Item<R>, P>, E> } | undefined
  /** The size of a page without `limit`: 20 by default. */
  readonly defaultLimit?: number | undefined
  /** The largest `limit` of a list: 1,000 by default. */
  readonly maxLimit?: number | undefined
  /** When a list has `X-Total`: on `total=1` (the default), always, or never. */
  readonly total?: TotalPolicy | undefined
  /** `false` refuses patterns in the filters of clients, whose cost no index bounds. It is `true` by default. */
  readonly regex?: boolean | undefined
  /** Query parameters that reads let pass, for your own middleware. */
  readonly extraParams?: readonly string[] | undefined
  /** The `Cache-Control` header of successful reads. */
  readonly cacheControl?: string | undefined
}

interface ChildBinding<R extends Resource, All extends Resource, E extends Env> extends Binding<R, All, E> {
  /** The filterable path that holds the parent's id. */
  readonly field: NonNullable<R['filterable']>[number]
}

type Renamed<R extends Resource, All extends Resource, E extends Env> = R extends unknown
  ? Binding<R, All, E> & { readonly resource: R['name'] }
  : never

type AnyChild<R extends Resource, All extends Resource, E extends Env> = R extends unknown
  ? ChildBinding<R, All, E>
  : never

type Children<All extends Resource, E extends Env> = {
  readonly [Segment in All['name']]?: ChildBinding<Named<All, Segment>, All, E>
} & { readonly [segment: string]: AnyChild<All, All, E> | undefined }

/**
 * Bindings by URL segment, for the union `R` of a store's resources. A segment that is not the name of a
 * resource must say which one it serves.
 */
export type Bindings<R extends Resource, Segment extends string = R['name'], E extends Env = AnyEnv> = {
  readonly [S in Segment]: S extends R['name'] ? Binding<Named<R, S>, R, E> : Renamed<R, R, E>
}
