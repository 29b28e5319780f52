/** The public calls on one resource: their types, and the function that joins them to a collection. */

import type { Explanation } from '../engine/engine.js'
import { errorAt } from '../errors.js'
import { parseAggregation } from '../query/aggregate.js'
import type { ParsedQuery, QueryLimits } from '../query/query.js'
import { FIND, ITERATE, parseClearQuery, parseOptionalFilter, parseQuery } from '../query/query.js'
import type {
  AggregateRow,
  Aggregation,
  FieldPath,
  Filter,
  GroupPath,
  Page,
  Query,
  Selected,
  Sort,
  SummedPath,
} from '../query/types.js'
import type { Input, Item, Patch, Replacement, Resource } from '../schema/resource.js'
import type { Doc } from '../schema/values/documents.js'
import { type Abortable, parseCallOptions, type WriteOptions } from './call-options.js'
import type { Collection } from './collection.js'
import type { Change } from './feed/watch.js'
import { type FileCalls, fileCallsOf } from './files/calls.js'

// Aliases, since a user's declaration file can spell those out. An interface would need a public name.
type Guard = {
  /** The write happens only if this is still the item's `_etag`; otherwise `etag_mismatch`. */
  ifMatch?: string | undefined
}

type Life = {
  /** Seconds until the item expires, or null for never. Without it the item keeps its expiry time. */
  ttl?: number | null | undefined
}

/** Each field is input, or the stored value given back. */
type GivenBack<R extends Resource> = {
  [K in keyof Replacement<R>]: Replacement<R>[K] | Item<R>[K & keyof Item<R>]
}

/** An item that was read and is passed back, as its `_etag` shows. */
type Copy<R extends Resource> = GivenBack<R> & { _etag: string }

type AnyPatch<R extends Resource> =
  Patch<R> | (Partial<GivenBack<R>> & { _etag: string } & Pick<Patch<R>, '$unset' | '$inc'>)

/** The calls on one item, which a transaction has too. `O` is the options that they share. */
export interface ItemCalls<R extends Resource, O = { signal?: never }> {
  /** Fails with `conflict` if the id or a unique value is taken. */
  insert(data: Input<R>, options?: Life & O): Promise<Item<R>>
  get(id: string, options?: O): Promise<Item<R> | null>
  /**
   * Replaces the given top-level fields. A function runs again if the item changes before its patch lands.
   *
   * @example
   * await handler.update(id, { name: 'Ada', $inc: { logins: 1 }, $unset: ['age'] })
   */
  update(
    id: string,
    patch: AnyPatch<R> | ((current: Item<R>) => AnyPatch<R> | Promise<AnyPatch<R>>),
    options?: Guard & Life & O,
  ): Promise<Item<R>>
  /**
   * Replaces every field and keeps `created`. With `upsert`, a missing item is created. Data that has an `_etag`
   * is an item passed back: its unchanged values are kept, so no transform runs on its own output.
   */
  replace(
    id: string,
    data: Replacement<R> | Copy<R>,
    options?: Guard & Life & O & { upsert?: boolean | undefined },
  ): Promise<Item<R>>
  delete(id: string, options?: Guard & O): Promise<void>
}

export interface Handler<R extends Resource> extends ItemCalls<R, Abortable> {
  /** Inserts up to 1,000 items, all or none. A partitioned resource needs `atomic: false`. */
  insertMany(
    list: readonly Input<R>[],
    options?: Life & Abortable & { atomic?: boolean | undefined },
  ): Promise<Item<R>[]>
  /** In the order asked, with null for each id that has no item. */
  getMany(ids: readonly string[], options?: Abortable): Promise<(Item<R> | null)[]>
  /** Deletes the matches and gives their number. To delete everything, pass `filter: {}`. */
  clear<S extends string = never>(
    query: {
      filter: Filter<R>
      sort?: Sort<R, S> | undefined
      limit?: number | undefined
      offset?: number | undefined
    },
    options?: Abortable,
  ): Promise<number>
  /**
   * A page of matches.
   *
   * @example
   * const { items, total, next } = await handler.find({ filter: { age: { $gte: 18 } }, sort: '-age', total: true })
   */
  find<const F extends FieldPath<R> = never, S extends string = never, const T = undefined>(
    // Overloads would bury a mistake in the query under "No overload matches this call".
    query?: Query<R, F, S> | (Query<R, F, S> & { total: T }),
    options?: Abortable,
  ): Promise<Page<Selected<R, F>> & ([T] extends [true] ? { total: number } : unknown)>
  findOne<const F extends FieldPath<R> = never, S extends string = never>(
    query?: Query<R, F, S>,
    options?: Abortable,
  ): Promise<Selected<R, F> | null>
  count(filter?: Filter<R>, options?: Abortable): Promise<number>
  /**
   * Counts the matches by their value at `groupBy`, largest count first, and sums the numbers at `fields`.
   *
   * @example
   * const rows = await handler.aggregate({ filter: { age: { $gte: 18 } }, groupBy: 'role', fields: ['age'] })
   */
  aggregate<const G extends GroupPath<R> = never, const F extends SummedPath<R> = never>(
    query?: Aggregation<R, G, F>,
    options?: Abortable,
  ): Promise<AggregateRow<R, G, F>[]>
  /** Runs the query, and says how it went instead of what it found. */
  explain<S extends string = never>(
    query?: Query<R, FieldPath<R>, S>,
    options?: Abortable,
  ): Promise<Explanation>
  /** Every match in order, read in batches. */
  iterate<const F extends FieldPath<R> = never, S extends string = never>(
    query?: Query<R, F, S>,
    options?: Abortable,
  ): AsyncIterableIterator<Selected<R, F>>
  /**
   * Rewrites every item through a function, while others go on writing. Returns the number that changed.
   * The function also sees stored fields that the schema no longer has.
   *
   * @example
   * await handler.migrate(({ fullName, ...user }) => ({ ...user, name: user.name ?? String(fullName) }))
   */
  migrate(
    rewrite: (item: Item<R> & Record<string, unknown>) => Rewritten<R> | Promise<Rewritten<R>>,
    options?: Abortable,
  ): Promise<number>
  /**
   * The changes from now on, or those after a cursor. The resource needs `changes`.
   *
   * @example
   * for await (const { type, id, item, cursor } of handler.watch({ filter: { role: 'admin' } })) console.log(type, id)
   */
  watch(options?: {
    after?: string | null | undefined
    filter?: Filter<R> | undefined
    signal?: AbortSignal | undefined
  }): AsyncIterableIterator<Change<Item<R>>>
  readonly files: FileCalls<keyof NonNullable<R['files']> & string>
}

/** Undefined leaves the item as it is. */
type Rewritten<R extends Resource> = GivenBack<R> | undefined

export function checkNoFunction(data: unknown): unknown {
  if (typeof data !== 'function') return data
  throw errorAt('invalid_item', '', 'replace takes an item; update takes a function')
}

export function createHandler(collection: Collection): Record<keyof Handler<Resource>, unknown> {
  const { model, reader, writer, track } = collection
  /** A call of one argument and options. */
  const call =
    (name: string, run: (argument: never, options: WriteOptions) => Promise<unknown>) =>
    (argument: never, options?: unknown): Promise<unknown> =>
      track(() => run(argument, parseCallOptions(name, options)))
  const parse =
    (limits: QueryLimits, query: unknown = {}) =>
    (): ParsedQuery =>
      parseQuery(model, query, limits)
  /** A program may read as much at once as its heap can hold. */
  const maxBytes = Infinity

  return {
    insert: call('insert', (data, options) => writer.insert(data, options)),
    insertMany: call('insertMany', (list, options) => writer.insertMany(list, options)),
    get: call('get', (id, options) => reader.get(id, options)),
    getMany: call('getMany', (ids, options) => reader.getMany(ids, { ...options, maxBytes })),
    update: (id: string, patch: unknown, options?: unknown) =>
      track(() => writer.update(id, patch, parseCallOptions('update', options))),
    replace: (id: string, data: unknown, options?: unknown) =>
      track(
        async () =>
          (await writer.replace(id, checkNoFunction(data), parseCallOptions('replace', options))).item,
      ),
    delete: call('delete', (id, options) => writer.delete(id, options)),
    clear: call('clear', (query, options) => writer.clear(() => parseClearQuery(model, query), options)),
    find: call('find', (query, options) => reader.find(parse(FIND, query), { ...options, maxBytes })),
    findOne: call('findOne', (query, options) =>
      reader.findOne(parse({ ...FIND, call: 'findOne' }, query), options),
    ),
    count: call('count', (filter, options) =>
      reader.count(() => parseOptionalFilter(model, filter), options),
    ),
    aggregate: call('aggregate', (query: unknown = {}, options) =>
      reader.aggregate(() => parseAggregation(model, query), options),
    ),
    explain: call('explain', (query, options) =>
      reader.explain(parse({ ...FIND, call: 'explain' }, query), options),
    ),
    iterate: (query?: unknown, options?: unknown) =>
      reader.iterate(parse(ITERATE, query), parseCallOptions('iterate', options)),
    migrate: call('migrate', (rewrite, options) => writer.migrate(rewrite, options)),
    watch: (options: Doc = {}) => {
      const { signal } = parseCallOptions('watch', options)
      return collection.watch(parseOptionalFilter(model, options.filter), options.after, signal)
    },
    files: fileCallsOf(collection),
  }
}
