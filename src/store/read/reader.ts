/** The handler's reads. */

import { type Explanation, explain } from '../../engine/read/explain.js'
import type { Search } from '../../engine/read/find.js'
import type { Selection, Trace } from '../../engine/read/pages.js'
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Group } from '../../query/aggregate/groups.js'
import { parseAggregation } from '../../query/aggregate/parse.js'
import { encodeCursor } from '../../query/order.js'
import { FIND, ITERATE, type ParsedQuery, parseQuery } from '../../query/query.js'
import type { Page } from '../../query/types.js'
import { COUNTED_FROM, heapSize, withMemoryLimit } from '../../scheduling/memory.js'
import { type Doc, kindOf, roughLength } from '../../schema/documents.js'
import { canExist } from '../../schema/ids.js'
import { observe } from '../diagnostics.js'
import type { Shards } from '../partitions.js'
import { aggregate } from './aggregate.js'
import { batchesOf, wholePage } from './batches.js'
import { readEach, searchAll } from './merge.js'

export interface ReadOptions {
  readonly signal?: AbortSignal | undefined
  /** A write depends on the answer, so no replica may give it. */
  readonly fresh?: boolean
  /** The most bytes of items that `find` or `getMany` may give. By default, what one HTTP response can hold. */
  readonly most?: number
}

const TOO_MANY_ITEMS = {
  path: 'limit',
  remedy: 'ask for fewer items or fewer fields, and read on from the end of that page',
}
const TOO_MANY_IDS = { path: 'ids', remedy: 'ask for fewer at a time' }

export class Reader {
  readonly #shards: Shards

  constructor(shards: Shards) {
    this.#shards = shards
  }

  #terms({ signal, fresh }: ReadOptions, trace: Trace | undefined): Search {
    return { deadline: this.#shards.first.deadline(signal), trace, stale: !fresh }
  }

  get(id: unknown, { signal }: ReadOptions = {}): Promise<Doc | null> {
    return observe(this.#shards, 'get', async () => {
      if (!canExist(id)) return null
      const binding = this.#shards.of(id)
      const row = await binding.table.readRow(binding.deadline(signal), id as string, binding.whole)
      return binding.whole.item(id as string, row, 0)
    })
  }

  getMany(ids: unknown, { signal, most = LIMITS.responseBytes }: ReadOptions = {}): Promise<(Doc | null)[]> {
    return observe(this.#shards, 'getMany', async () => {
      if (!Array.isArray(ids)) throw errorAt('invalid_query', 'ids', `must be an array, not ${kindOf(ids)}`)
      if (ids.length > LIMITS.pageItems) {
        throw errorAt(
          'limit_exceeded',
          'ids',
          `getMany takes at most ${LIMITS.pageItems} ids; ask in batches`,
        )
      }
      // No item has the empty id, so it stands in for those that none could have.
      const asked = Array.from(ids, (id) => (canExist(id) ? (id as string) : ''))
      const items: (Doc | null)[] = asked.map(() => null)
      const deadline = this.#shards.first.deadline(signal)
      const shares = this.#shards.split(asked)
      await withMemoryLimit({ ...TOO_MANY_IDS, maxBytes: most }, (take) =>
        readEach([...shares.keys()], async (binding) => {
          const positions = shares.get(binding) ?? []
          const share = positions.map((i) => asked[i] as string)
          let done = 0
          for await (const found of binding.table.readItems(deadline, share, binding.whole)) {
            take(roughLength(found), heapSize(found))
            for (const item of found) items[positions[done++] as number] = item
          }
        }),
      )
      return items
    })
  }

  find(query: unknown = {}, options: ReadOptions = {}): Promise<Page<Doc>> {
    const shards = this.#shards
    return observe(shards, 'find', async (trace) => {
      const checked = parseQuery(shards.model, query, FIND)
      const terms = { ...this.#terms(options, trace), enough: COUNTED_FROM }
      const { most = LIMITS.responseBytes } = options
      const { items, total, next } = await withMemoryLimit({ ...TOO_MANY_ITEMS, maxBytes: most }, (take) =>
        wholePage(checked, (batch) => searchAll(shards, batch, terms), take),
      )
      const cursor = next ? encodeCursor(shards.model, checked.order, next) : null
      return total === undefined ? { items, next: cursor } : { items, total, next: cursor }
    })
  }

  findOne(query: unknown = {}, options: ReadOptions = {}): Promise<Doc | null> {
    const shards = this.#shards
    return observe(shards, 'findOne', async (trace) => {
      const checked = parseQuery(shards.model, query, { ...FIND, call: 'findOne' })
      const first = { ...checked, limit: Math.min(checked.limit, 1), total: false }
      return (await searchAll(shards, first, this.#terms(options, trace))).items[0] ?? null
    })
  }

  explain(query: unknown = {}, options: ReadOptions = {}): Promise<Explanation> {
    const shards = this.#shards
    return observe(shards, 'explain', async (trace) =>
      explain(
        shards,
        parseQuery(shards.model, query, { ...FIND, call: 'explain' }),
        this.#terms(options, trace),
      ),
    )
  }

  count(filter?: unknown, options: ReadOptions = {}): Promise<number> {
    const shards = this.#shards
    return observe(shards, 'count', async (trace) => {
      const checked = parseQuery(shards.model, { filter, limit: 0, total: true }, FIND)
      return (await searchAll(shards, checked, this.#terms(options, trace))).total as number
    })
  }

  /** The timeout applies to each batch of items that it reads. */
  aggregate(query: unknown = {}, options: ReadOptions = {}): Promise<Group[]> {
    const shards = this.#shards
    return observe(shards, 'aggregate', async (trace) =>
      aggregate(shards, parseAggregation(shards.model, query), () => this.#terms(options, trace)),
    )
  }

  /** The timeout applies to each batch, since the caller sets the pace. */
  async *iterate(query: unknown = {}, options: ReadOptions = {}): AsyncGenerator<Doc, void, undefined> {
    const shards = this.#shards
    const checked = parseQuery(shards.model, query, ITERATE)
    const read = (batch: ParsedQuery): Promise<Selection> =>
      observe(shards, 'iterate', (trace) => searchAll(shards, batch, this.#terms(options, trace)))
    for await (const items of batchesOf(checked, read)) yield* items
  }
}
