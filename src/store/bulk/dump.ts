/** Reads items as they are stored, for a backup. */

import { type Dated, type Shape, shapeOfKeys } from '../../engine/format/rows.js'
import type { Selection } from '../../engine/read/pages.js'
import { hasCode } from '../../errors.js'
import { EVERYTHING } from '../../query/conditions.js'
import { matchingItems } from '../../query/matcher.js'
import { ITERATE, type ParsedQuery, parseQuery } from '../../query/query.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import type { Shards } from '../partitions.js'
import { batchesOf } from '../read/batches.js'
import { searchAll } from '../read/merge.js'

/**
 * By id, so that no item is missed or met twice whatever is written meanwhile. Each has its deadline, and the
 * fields that the schema has lost. No replica answers, since it may lag. If the filter needs an index that is not
 * built, every item is read and judged here.
 */
export async function* dump(
  shards: Shards,
  filter: unknown,
  signal: AbortSignal,
): AsyncGenerator<Dated[], void> {
  const shape: Shape = { ...shapeOfKeys(shards.model.keys, true), deadline: true }
  const read = (batch: ParsedQuery): Promise<Selection> =>
    searchAll(shards, batch, { deadline: shards.first.deadline(signal), shape })
  const query = parseQuery(shards.model, { filter }, ITERATE)
  let begun = false
  try {
    for await (const items of batchesOf(query, read)) {
      begun = true
      yield items
    }
  } catch (error) {
    if (begun || !hasCode(error, 'index_not_ready')) throw error
    for await (const items of batchesOf({ ...query, where: EVERYTHING }, read))
      yield await runInSlices(shards.first.deadline(signal), matchingItems(query.where, items))
  }
}
