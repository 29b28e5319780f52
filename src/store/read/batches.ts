/** Reads in batches of a few megabytes from all the partitions of a resource, and merges the results. */

import type { ExtraFields, FindOptions, FindResult, Partition } from '../../engine/engine.js'
import { BATCH_LENGTH } from '../../engine/engine.js'
import { allOf, hasId } from '../../query/conditions.js'
import { comparePositions, type SortPosition } from '../../query/order.js'
import type { ParsedQuery } from '../../query/query.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { type CountBytes, heapSize } from '../../scheduling/memory.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'
import type { Partitions } from '../partitions.js'

const FIRST_BATCH = 16
const LARGEST_BATCH = 1000

/** In characters. */
const LARGE_ITEM = 16_000

export interface BatchQuery extends ParsedQuery {
  /** The items before it were large. */
  readonly large?: boolean
}

/** It may return fewer items than the limit although more follow, and then returns `next`. */
type ReadBatch = (batch: BatchQuery) => Promise<FindResult>

/** The query for what follows a batch, for about as many items as will fit. */
function nextBatch(
  batch: ParsedQuery,
  { items, next }: FindResult,
  length: number,
  left: number,
): BatchQuery {
  const fitting = Math.max(1, Math.ceil((BATCH_LENGTH * items.length) / length))
  const limit = Math.min(left, fitting, 8 * batch.limit, LARGEST_BATCH)
  return { ...batch, after: next, offset: 0, limit, total: false, large: length > LARGE_ITEM * items.length }
}

export async function* readBatches(
  query: ParsedQuery,
  read: ReadBatch,
  first: number = FIRST_BATCH,
): AsyncGenerator<Doc[], void, undefined> {
  let batch: ParsedQuery = { ...query, limit: Math.min(query.limit, first), total: false }
  for (let left = query.limit; left > 0; ) {
    const found = await read(batch)
    left = found.next ? left - found.items.length : 0
    batch = nextBatch(batch, found, roughLength(found.items), left)
    yield found.items
  }
}

/** Reads a whole page. `count` may refuse it as too large. Most pages are one batch. */
export async function wholePage(
  query: ParsedQuery,
  read: ReadBatch,
  count?: CountBytes,
): Promise<FindResult> {
  let batch = query
  let found = await read(batch)
  const { total, items: first } = found
  if (!found.next || first.length === query.limit) return found
  /** By id, since an item that moves between two batches could come in both. */
  const items = new Map<unknown, Doc>()
  for (;;) {
    const length = roughLength(found.items)
    count?.(length, heapSize(found.items))
    for (const item of found.items) if (!items.has(item.id)) items.set(item.id, item)
    const { next } = found
    if (!next || items.size === query.limit) return { items: [...items.values()], total, next }
    batch = nextBatch(batch, found, length, query.limit - items.size)
    found = await read(batch)
  }
}

/** Up to this many items are asked of each partition at once. */
const LARGEST_SHARE = 1000
/** Each partition that is being read can hold a batch in memory. */
const PARTITIONS_AT_ONCE = 16

/** Reads several partitions at a time. After a failure it begins no more. */
export async function readEach(
  partitions: readonly Partition[],
  read: (partition: Partition) => Promise<void>,
): Promise<void> {
  const left = [...partitions]
  const work = async (): Promise<void> => {
    try {
      for (let partition = left.shift(); partition; partition = left.shift()) await read(partition)
    } finally {
      left.length = 0
    }
  }
  await Promise.all(partitions.slice(0, PARTITIONS_AT_ONCE).map(work))
}

interface Ranked {
  readonly item: Doc
  readonly position: SortPosition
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
  partitions: readonly Partition[],
  query: ParsedQuery,
  options: FindOptions,
  end?: SortPosition,
): Promise<FindResult> {
  const compare = (a: SortPosition, b: SortPosition): number => comparePositions(query.order, a, b)
  const share: FindOptions = { ...options, withPositions: true, batchLength: BATCH_LENGTH / 2 }
  let best: Ranked[] = []
  let total = 0
  /** Beyond this position, some matches have not been read. */
  let readUpTo = end
  const endAt = (position: SortPosition | undefined): void => {
    if (position && (!readUpTo || compare(position, readUpTo) < 0)) readUpTo = position
  }
  await readEach(partitions, async (partition) => {
    const { items, positions = [], next, total: count = 0 } = await partition.find(query, share)
    total += count
    if (next) endAt(positions.at(-1))
    const ranked = [...best, ...items.map((item, i) => ({ item, position: positions[i] as SortPosition }))]
      .filter(({ position }) => !readUpTo || compare(position, readUpTo) <= 0)
      .sort((a, b) => compare(a.position, b.position))
    best = ranked.slice(0, fitting(ranked.slice(0, query.limit)))
    if (best.length < ranked.length) endAt(best.at(-1)?.position)
  })
  return { items: best.map(({ item }) => item), total: query.total ? total : undefined, next: readUpTo }
}

/** Finds the batch by sort keys alone, and then reads only its items. Otherwise each partition would send as many. */
async function mergeLarge(
  partitions: Partitions,
  query: ParsedQuery,
  options: FindOptions,
): Promise<FindResult> {
  const keysOnly = { ...options, fields: undefined }
  const { items, next } = await mergeBatch(partitions.all, { ...query, projection: new Map() }, keysOnly)
  const ids = items.map(({ id }) => id as string)
  const where = allOf([query.where, hasId(ids)])
  return mergeBatch([...partitions.split(ids).keys()], { ...query, where }, options, next)
}

/** One batch of matches. It can be shorter than the limit although more follow, and then has `next`. */
export function findInPartitions(
  partitions: Partitions,
  query: BatchQuery,
  options: FindOptions,
): Promise<FindResult> {
  if (partitions.all.length === 1) return partitions.first.find(query, options)
  return query.large
    ? mergeLarge(partitions, query, options)
    : mergeAfterOffset(partitions.all, query, options)
}

/** No partition knows its share of an offset, so the items before it are skipped by their sort keys. */
async function mergeAfterOffset(
  partitions: readonly Partition[],
  query: ParsedQuery,
  options: FindOptions,
): Promise<FindResult> {
  const batch = { ...query, offset: 0 }
  let { after, limit } = query
  for (let left = query.offset; left > 0 && limit > 0; ) {
    const skipping = {
      ...batch,
      projection: new Map(),
      limit: Math.min(left, LARGEST_SHARE),
      after,
      total: false,
    }
    const skipped = await mergeBatch(partitions, skipping, options)
    left -= skipped.items.length
    after = skipped.next
    if (!after) limit = 0
  }
  return mergeBatch(partitions, { ...batch, limit: Math.min(limit, LARGEST_SHARE), after }, options)
}

/** The items in the order asked, with null for each that is missing. `count` may refuse them as too large. */
export async function getInPartitions(
  partitions: Partitions,
  deadline: Deadline,
  ids: readonly string[],
  { fields, count }: { fields?: ExtraFields; count?: CountBytes },
): Promise<(Doc | null)[]> {
  const items: (Doc | null)[] = ids.map(() => null)
  const shares = partitions.split(ids)
  await readEach([...shares.keys()], async (partition) => {
    const positions = shares.get(partition) ?? []
    let done = 0
    const share = positions.map((i) => ids[i] as string)
    for await (const found of partition.getMany(deadline, share, fields)) {
      count?.(roughLength(found), heapSize(found))
      for (const item of found) items[positions[done++] as number] = item
    }
  })
  return items
}
