/** The reads of one resource. They take parsed queries. */

import type { ExpiringDoc, Explanation, FindOptions, FindResult, QueryTrace } from '../../engine/engine.js'
import { errorAt, hasCode } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Group, ParsedAggregation } from '../../query/aggregate.js'
import { type Condition, EVERYTHING } from '../../query/conditions.js'
import { matchingItems } from '../../query/matcher.js'
import { encodeCursor } from '../../query/order.js'
import { type ParsedQuery, queryOf } from '../../query/query.js'
import type { Page } from '../../query/types.js'
import { COUNTED_FROM, withMemoryLimit } from '../../scheduling/memory.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import { type Doc, kindOf } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { type Deferred, newTrace, observe, resolveDeferred } from '../diagnostics.js'
import type { Partitions } from '../partitions.js'
import { aggregate } from './aggregate.js'
import { findInPartitions, getInPartitions, readBatches, wholePage } from './batches.js'

export interface ReadOptions {
  readonly signal?: AbortSignal | undefined
  /** A write depends on the answer, so no replica may give it. */
  readonly fromPrimary?: boolean
  /** The most bytes of items that `find` or `getMany` may return. By default, what one HTTP response can hold. */
  readonly maxBytes?: number
}

const TOO_MANY_ITEMS = {
  path: 'limit',
  remedy: 'ask for fewer items or fewer fields, and read on from the end of that page',
}
const TOO_MANY_IDS = { path: 'ids', remedy: 'ask for fewer at a time' }

export class Reader {
  constructor(private readonly partitions: Partitions) {}

  #findOptions({ signal, fromPrimary }: ReadOptions, trace: QueryTrace | undefined): FindOptions {
    return { deadline: this.partitions.engine.deadline(signal), trace, allowReplica: !fromPrimary }
  }

  get(id: unknown, { signal }: ReadOptions = {}): Promise<Doc | null> {
    const { partitions } = this
    return observe(partitions, 'get', async () =>
      canExist(id) ? partitions.of(id).get(partitions.engine.deadline(signal), id as string) : null,
    )
  }

  getMany(
    ids: unknown,
    { signal, maxBytes = LIMITS.responseBytes }: ReadOptions = {},
  ): Promise<(Doc | null)[]> {
    const { partitions } = this
    return observe(partitions, 'getMany', async () => {
      if (!Array.isArray(ids)) throw errorAt('invalid_query', 'ids', `must be an array, not ${kindOf(ids)}`)
      if (ids.length > LIMITS.pageItems) {
        const message = `getMany takes at most ${LIMITS.pageItems} ids; ask in batches`
        throw errorAt('limit_exceeded', 'ids', message)
      }
      // No item has the empty id, so it stands in for those that none could have.
      const asked = Array.from(ids, (id) => (canExist(id) ? (id as string) : ''))
      const deadline = partitions.engine.deadline(signal)
      return withMemoryLimit({ ...TOO_MANY_IDS, maxBytes }, (count) =>
        getInPartitions(partitions, deadline, asked, { count }),
      )
    })
  }

  find(query: Deferred<ParsedQuery>, options: ReadOptions = {}): Promise<Page<Doc>> {
    const { partitions } = this
    return observe(partitions, 'find', async (trace) => {
      const parsed = resolveDeferred(query)
      const findOptions = { ...this.#findOptions(options, trace), batchLength: COUNTED_FROM }
      const { maxBytes = LIMITS.responseBytes } = options
      const { items, total, next } = await withMemoryLimit({ ...TOO_MANY_ITEMS, maxBytes }, (count) =>
        wholePage(parsed, (batch) => findInPartitions(partitions, batch, findOptions), count),
      )
      const cursor = next ? encodeCursor(partitions.model, parsed.order, next) : null
      return total === undefined ? { items, next: cursor } : { items, total, next: cursor }
    })
  }

  findOne(query: Deferred<ParsedQuery>, options: ReadOptions = {}): Promise<Doc | null> {
    return observe(this.partitions, 'findOne', async (trace) => {
      const parsed = resolveDeferred(query)
      const first = { ...parsed, limit: Math.min(parsed.limit, 1), total: false }
      const { items } = await findInPartitions(this.partitions, first, this.#findOptions(options, trace))
      return items[0] ?? null
    })
  }

  /** It does the work of a `find`, without keeping the items. */
  explain(query: Deferred<ParsedQuery>, options: ReadOptions = {}): Promise<Explanation> {
    return observe(this.partitions, 'explain', async (trace = newTrace()) => {
      const parsed = resolveDeferred(query)
      const findOptions = this.#findOptions(options, trace)
      let batch = parsed
      do {
        const { items, next } = await findInPartitions(this.partitions, batch, findOptions)
        const limit = next ? batch.limit - items.length : 0
        batch = { ...batch, limit, offset: 0, after: next, total: false }
      } while (batch.limit > 0)
      return this.partitions.first.explain(parsed, trace)
    })
  }

  count(where: Deferred<Condition>, options: ReadOptions = {}): Promise<number> {
    return observe(this.partitions, 'count', async (trace) => {
      const query = queryOf(resolveDeferred(where), { limit: 0, total: true })
      const { total } = await findInPartitions(this.partitions, query, this.#findOptions(options, trace))
      return total as number
    })
  }

  /** The timeout applies to each batch of items that it reads. */
  aggregate(aggregation: Deferred<ParsedAggregation>, options: ReadOptions = {}): Promise<Group[]> {
    return observe(this.partitions, 'aggregate', async (trace) =>
      aggregate(this.partitions, resolveDeferred(aggregation), () => this.#findOptions(options, trace)),
    )
  }

  /** The timeout applies to each batch, since the caller sets the pace. */
  async *iterate(
    query: Deferred<ParsedQuery>,
    options: ReadOptions = {},
  ): AsyncGenerator<Doc, void, undefined> {
    const { partitions } = this
    const read = (batch: ParsedQuery): Promise<FindResult> =>
      observe(partitions, 'iterate', (trace) =>
        findInPartitions(partitions, batch, this.#findOptions(options, trace)),
      )
    for await (const items of readBatches(resolveDeferred(query), read)) yield* items
  }

  /**
   * Yields whole stored items in the order of their ids, so that none is missed or met twice whatever is written
   * meanwhile. No replica answers, since it may lag. If `where` needs an index that is not built, every item is read
   * and matched here.
   */
  async *backup(where: Condition, signal: AbortSignal): AsyncGenerator<ExpiringDoc[], void> {
    const { engine } = this.partitions
    const read = (batch: ParsedQuery): Promise<FindResult> =>
      findInPartitions(this.partitions, batch, { deadline: engine.deadline(signal), fields: 'backup' })
    let begun = false
    try {
      for await (const items of readBatches(queryOf(where), read)) {
        begun = true
        yield items
      }
    } catch (error) {
      if (begun || !hasCode(error, 'index_not_ready')) throw error
      for await (const items of readBatches(queryOf(EVERYTHING), read))
        yield await runInSlices(engine.deadline(signal), matchingItems(where, items))
    }
  }
}
