/** `defineResource`, and the public types that are inferred from a definition. */
import type * as core from 'zod/v4/core'
import { buildModel } from './model/model.js'
import type { At, FilterPath, Flat, NumberPath, ObjectPath, SortPath, TextPath } from './path-types.js'

export type ObjectSchema = core.$ZodType<object, object>

type SystemPath = 'id' | 'created' | 'updated'
type Filterable<S> = FilterPath<core.output<S>> | SystemPath
type Sortable<S> = SortPath<core.output<S>> | SystemPath

/** A checked definition. It holds no connection, so any number of stores can open it. */
export interface Resource<
  Name extends string = string,
  S extends ObjectSchema = ObjectSchema,
  FilterablePath extends string = string,
  SortablePath extends string = string,
  SearchablePath extends string = string,
  FileName extends string = string,
> {
  readonly name: Name
  readonly schema: S
  /** Paths that filters may name. They may end in an array or pass through one. */
  readonly filterable?: readonly FilterablePath[]
  /** Paths that queries may sort by. */
  readonly sortable?: readonly SortablePath[]
  /** String paths whose words `$text` looks in. */
  readonly searchable?: readonly SearchablePath[]
  /** Named streams of bytes that each item may have. */
  readonly files?: { readonly [N in FileName]: { readonly maxBytes: number } }
}

interface Rules<S> {
  /** Paths, or lists of paths, whose values no two items may share. Missing and null never collide. */
  readonly unique?: readonly (Filterable<S> | readonly Filterable<S>[])[]
  /** Compound indices: equality paths, then one ordered path. They change speed, never results. */
  readonly indexes?: readonly (readonly Filterable<S>[])[]
  /** String paths that are case-folded in filters, sorts and unique rules. */
  readonly caseInsensitive?: readonly TextPath<core.output<S>>[]
  /** The life of an item that is inserted without a `ttl` of its own, in seconds. */
  readonly ttl?: number
  /** Turns on the change feed, which keeps the latest `maxLength` changes. */
  readonly changes?: { readonly maxLength: number }
  /** Spreads the items over this many Cluster slots. It rules out what cannot be atomic across them. */
  readonly partitions?: number
  /** Paths that HTTP clients cannot read. The handler sees them. */
  readonly hidden?: readonly ObjectPath<core.output<S>>[]
  /** Paths that HTTP clients cannot write. The handler sets them. With `id`, clients cannot choose ids. */
  readonly readOnly?: readonly (ObjectPath<core.output<S>> | 'id')[]
}

interface References<Path extends string> {
  /** Paths that hold ids of another resource, or of this one. They become filterable. */
  readonly references?: {
    readonly [P in Path]: { readonly to: string; readonly onDelete?: 'restrict' | 'cascade' | 'setNull' }
  }
}

/** The member of a union of resources that has this name. */
export type Named<R extends Resource, Name> = R extends unknown ? (Name extends R['name'] ? R : never) : never

/** What the store returns: the schema's output and the system fields. */
export type Item<R extends Resource> = Flat<
  { id: string } & Output<R> & { created: Date; updated: Date; _etag: string }
>

/** What `insert` takes. */
export type Input<R extends Resource> = Flat<Fields<R> & { id?: string | undefined }>

/** What `replace` takes. */
export type Replacement<R extends Resource> = Flat<
  { [K in keyof Fields<R> as K extends 'id' ? never : K]: Fields<R>[K] } & { id?: string | undefined }
>

/** What `update` takes: top-level fields to replace, and paths to remove or add to. */
export type Patch<R extends Resource> = { [K in keyof Fields<R>]?: Fields<R>[K] | undefined } & {
  $unset?: readonly ObjectPath<Output<R>>[] | undefined
  $inc?: Increments<Output<R>> | undefined
}

type Increments<T> = [NumberPath<T>] extends [never]
  ? Record<string, never>
  : { [P in NumberPath<T>]?: number | Widest<At<T, P>> | undefined }

type Widest<V> = V extends bigint ? bigint : never

/** zod types an object without fields as one that forbids every key, `id` among them. */
type Open<T> = string extends keyof T ? ([T[keyof T]] extends [never] ? Record<never, never> : T) : T

type Fields<R extends Resource> = Open<core.input<R['schema']>>
type Output<R extends Resource> = Open<core.output<R['schema']>>

/**
 * Describes an entity, and refuses a definition that could not be stored or indexed exactly.
 *
 * @example
 * const users = defineResource({
 *   name: 'users',
 *   schema: z.object({ email: z.email(), age: z.int().optional() }),
 *   filterable: ['age'],
 *   sortable: ['age', 'created'],
 *   unique: ['email'],
 * })
 */
export function defineResource<
  const Name extends string,
  S extends ObjectSchema,
  const F extends Filterable<S> = never,
  const O extends Sortable<S> = never,
  const Ref extends TextPath<core.output<S>> = never,
  const W extends TextPath<core.output<S>> | 'id' = never,
  const File extends string = never,
>(
  definition: Resource<Name, S, F, O, W, File> & Rules<NoInfer<S>> & References<Ref>,
): Resource<Name, S, F | Ref, O, W, File> {
  buildModel(definition)
  return Object.freeze({ ...definition })
}
