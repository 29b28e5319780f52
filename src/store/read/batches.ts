/** Reads the matches of a query in batches of a few megabytes: one at a time, or gathered into a page. */

import { BATCH_LENGTH, type FindResult } from '../../engine/engine.js'
import type { ParsedQuery } from '../../query/query.js'
import { type CountBytes, heapSize } from '../../scheduling/memory.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'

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
