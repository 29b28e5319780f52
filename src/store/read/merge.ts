/** Answers a query from all the partitions of a resource. */

import type { Binding } from '../../engine/partition.js'
import { type Search, search } from '../../engine/read/find.js'
import { BATCH_LENGTH, type Selection } from '../../engine/read/pages.js'
import { allOf, oneOf } from '../../query/conditions.js'
import { comparatorOf, type Position } from '../../query/order.js'
import type { ParsedQuery } from '../../query/query.js'
import { termOf } from '../../query/values/terms.js'
import { type Doc, roughLength } from '../../schema/documents.js'
import { ID_FIELD } from '../../schema/model.js'
import type { Shards } from '../partitions.js'
import type { Batch } from './batches.js'

/** Up to this many items are asked of each partition at once. */
const LARGEST_SHARE = 1000
/** Each partition that is being read can hold a batch in memory. */
const PARTITIONS_AT_ONCE = 16

/** Reads several partitions at a time. After a failure it begins no more. */
export async function readEach(
  bindings: readonly Binding[],
  read: (binding: Binding) => Promise<void>,
): Promise<void> {
  const left = [...bindings]
  const work = async (): Promise<void> => {
    try {
      for (let binding = left.shift(); binding; binding = left.shift()) await read(binding)
    } finally {
      left.length = 0
    }
  }
  await Promise.all(bindings.slice(0, PARTITIONS_AT_ONCE).map(work))
}

interface Ranked {
  readonly item: Doc
  readonly position: Position
  length?: number
}

/** How many of the first items make a batch. It is a large one, since all that is cut off has to be read again. */
function fitting(ranked: readonly Ranked[]): number {
  let length = 0
  const last = ranked.findIndex((entry) => {
    entry.length ??= roughLength(entry.item)
    length += entry.length
    return length >= 4 * BATCH_LENGTH
  })
  return last < 0 ? ranked.length : last + 1
}

/** The first matches after the query's cursor. Each partition may hold them all. Only the best so far are kept. */
async function mergeBatch(
  bindings: readonly Binding[],
  query: ParsedQuery,
  terms: Search,
  end?: Position,
): Promise<Selection> {
  const compare = comparatorOf(query.order)
  const share: Search = { ...terms, placed: true, enough: BATCH_LENGTH / 2 }
  let best: Ranked[] = []
  let total = 0
  /** Beyond this position, some matches are not in hand. */
  let horizon = end
  const endAt = (position: Position | undefined): void => {
    if (position && (!horizon || compare(position, horizon) < 0)) horizon = position
  }
  await readEach(bindings, async (binding) => {
    const { items, positions = [], next, total: count = 0 } = await search(binding, query, share)
    total += count
    if (next) endAt(positions.at(-1))
    const ranked = [...best, ...items.map((item, i) => ({ item, position: positions[i] as Position }))]
      .filter(({ position }) => !horizon || compare(position, horizon) <= 0)
      .sort((a, b) => compare(a.position, b.position))
    best = ranked.slice(0, fitting(ranked.slice(0, query.limit)))
    if (best.length < ranked.length) endAt(best.at(-1)?.position)
  })
  return { items: best.map(({ item }) => item), total: query.total ? total : undefined, next: horizon }
}

/** Finds the batch by sort keys alone, and then reads only its items. Otherwise each partition would send as many. */
async function mergeLarge(shards: Shards, query: ParsedQuery, terms: Search): Promise<Selection> {
  const { shape: _, ...keysOnly } = terms
  const { items, next } = await mergeBatch(shards.all, { ...query, projection: new Map() }, keysOnly)
  const ids = items.map(({ id }) => id as string)
  const where = allOf([
    query.where,
    oneOf(
      ID_FIELD,
      ids.map((id) => termOf(id, 'plain')),
    ),
  ])
  return mergeBatch([...shards.split(ids).keys()], { ...query, where }, terms, next)
}

/**
 * One batch of matches. It can be shorter than the limit although more follow, and then has `next`.
 * No partition knows its share of an offset, so the items before it are passed over by their sort keys.
 */
export async function searchAll(shards: Shards, query: Batch, terms: Search): Promise<Selection> {
  if (shards.all.length === 1) return search(shards.first, query, terms)
  if (query.large) return mergeLarge(shards, query, terms)
  let { after, limit } = query
  for (let left = query.offset; left > 0 && limit > 0; ) {
    const passing = {
      ...query,
      projection: new Map(),
      limit: Math.min(left, LARGEST_SHARE),
      offset: 0,
      after,
      total: false,
    }
    const passed = await mergeBatch(shards.all, passing, terms)
    left -= passed.items.length
    after = passed.next
    if (!after) limit = 0
  }
  return mergeBatch(shards.all, { ...query, limit: Math.min(limit, LARGEST_SHARE), offset: 0, after }, terms)
}
