/** The public types of queries and their results. */

import type { AnyPath, At, Below, Element, NumberPath, Picked, Scalar } from '../schema/path-types.js'
import type { Item, Resource } from '../schema/resource.js'

type Listed<T> = T extends readonly (infer P extends string)[] ? P : never

type Comparison<V> = { $gt?: V; $gte?: V; $lt?: V; $lte?: V }
type TextOperators = { $regex?: string | RegExp; $options?: string; $prefix?: string }
/** Ranges are not confined to an enum's members. */
type Widened<V> = V extends string ? string : V extends number ? number : V

type Pattern<V> = V extends string ? RegExp : never

type Operators<V, Whole> = Comparison<Widened<V>> & {
  $eq?: V | Whole | null
  $ne?: V | Whole | null
  $in?: readonly (V | Whole | Pattern<V> | null)[]
  $nin?: readonly (V | Whole | Pattern<V> | null)[]
  $all?: readonly (V | null)[]
  $exists?: boolean
  $not?: Operators<V, Whole> | ([Extract<V, string>] extends [never] ? never : RegExp | string)
} & ([Extract<V, string>] extends [never] ? unknown : TextOperators) &
  ([Whole] extends [never] ? unknown : { $elemMatch?: Operators<V, never> })

type WholeArray<T> = T extends readonly (infer E)[] ? readonly E[] : never

type Condition<T, V = Extract<Element<T>, Scalar>> =
  V | WholeArray<T> | null | Pattern<V> | Operators<V, WholeArray<T>>

type Parents<P> = P extends `${infer Head}.${infer Rest}` ? Head | `${Head}.${Parents<Rest>}` : never
type ElementFilter<T, P extends string> = { $elemMatch?: FilterOn<T, P>; $not?: ElementFilter<T, P> }

type FilterOn<T, P extends string, More = unknown> = { [K in P]?: Condition<At<T, K>> } & {
  [K in Parents<P> as [WholeArray<At<T, K>>] extends [never] ? never : K]?: ElementFilter<
    At<T, K>,
    Below<P, K>
  >
} & {
  $and?: readonly FilterOn<T, P, More>[]
  $or?: readonly FilterOn<T, P, More>[]
  $nor?: readonly FilterOn<T, P, More>[]
} & More

type Search<R extends Resource> = [Listed<R['searchable']>] extends [never]
  ? unknown
  : {
      /** Every word must be in a searchable path; the last may be the start of one. */
      $text?: string
    }

/** A MongoDB-style filter over the resource's filterable paths. */
export type Filter<R extends Resource> = FilterOn<Item<R>, Listed<R['filterable']> | 'id', Search<R>>

type SortKey<R extends Resource> = `${'' | '-'}${Listed<R['sortable']> | 'id'}`

/** The comma form as far as a type without the literal can describe it: by its first path. */
export type SortText<R extends Resource> = `${SortKey<R>},${string}`

type SortKeysIn<S> = S extends `${infer First},${infer Rest}`
  ? First | (string extends Rest ? never : SortKeysIn<Rest extends ` ${infer Trimmed}` ? Trimmed : Rest>)
  : S

/** `['-age', 'name']` or `'-age,name'`. A call that infers `S` has every path of the comma form checked. */
export type Sort<R extends Resource, S extends string = SortText<R>> =
  readonly SortKey<R>[] | SortKey<R> | (SortKeysIn<S> extends SortKey<R> ? S : never)

export type FieldPath<R extends Resource> = AnyPath<Item<R>>

// Stating the variance of `R` saves the compiler a million instantiations to work it out.
export interface Query<
  in out R extends Resource,
  F extends FieldPath<R> = FieldPath<R>,
  S extends string = SortText<R>,
> {
  filter?: Filter<R> | undefined
  sort?: Sort<R, S> | undefined
  /** The paths to return, beside `id` and `_etag`. */
  fields?: readonly F[] | undefined
  /** 100 by default, 10,000 at most. */
  limit?: number | undefined
  offset?: number | undefined
  /** The `next` of an earlier page with the same sort. */
  after?: string | null | undefined
  /** Adds the exact number of matches. */
  total?: boolean | undefined
}

/** The whole item, or the part that `fields` asked for. */
export type Selected<R extends Resource, F extends string> = [F] extends [never]
  ? Item<R>
  : Picked<Item<R>, F | 'id' | '_etag'>

export interface Page<T> {
  items: T[]
  /** Present when the query has `total: true`. */
  total?: number
  /** The cursor for `after`, or null on the last page. */
  next: string | null
}

export type GroupPath<R extends Resource> = Exclude<Listed<R['filterable']>, 'id'>
export type SummedPath<R extends Resource> = NumberPath<Item<R>>

export interface Aggregation<in out R extends Resource, G extends string, F extends string> {
  filter?: Filter<R> | undefined
  /** A filterable path. Without it, one row covers all matches. */
  groupBy?: G | undefined
  /** Paths to numbers or bigints. They need no index. */
  fields?: readonly F[] | undefined
  /** The most rows to give; by default all. */
  limit?: number | undefined
}

/** Over the items that have a value there. If none has, the sum is 0 and the rest are null. */
type Figures<V> = { sum: V; min: V | null; max: V | null; avg: number | null }
type Numeric<V> = V extends number ? number : V extends bigint ? bigint : never

export interface AggregateRow<R extends Resource, G extends string = never, F extends string = never> {
  /** Null for the items without one. */
  value: ([G] extends [never] ? never : Extract<Element<At<Item<R>, G>>, Scalar>) | null
  count: number
  fields: { [P in F]: Figures<Numeric<At<Item<R>, P>>> }
}
