/** Reads every match of a query in bounded memory. */
import type { CheckedQuery } from '../query/query.js'
import { type Doc, roughLength } from '../schema/documents.js'
import type { Selection } from '../storage/selection.js'

const FIRST_BATCH = 16
const LARGEST_BATCH = 1000
/** A batch shrinks until it holds about this much text. */
const BATCH_LENGTH = 4_000_000

export async function* batchesOf(
  query: CheckedQuery,
  read: (batch: CheckedQuery) => Promise<Selection>,
  first: number = FIRST_BATCH,
): AsyncGenerator<Doc[], void, undefined> {
  let batch: CheckedQuery = { ...query, limit: Math.min(query.limit, first), total: false }
  for (let left = query.limit; left > 0; ) {
    const { items, next } = await read(batch)
    const fitting = Math.ceil((BATCH_LENGTH * items.length) / roughLength(items))
    left = next ? left - items.length : 0
    batch = {
      ...batch,
      after: next,
      offset: 0,
      limit: Math.min(left, fitting, 8 * batch.limit, LARGEST_BATCH),
    }
    yield items
  }
}
