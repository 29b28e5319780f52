/** Reads items as they are stored, for a backup. */
import { type CheckedQuery, ITERATE, parseQuery } from '../../query/query.js'
import { type Dated, type Shape, shapeOfKeys } from '../../storage/rows.js'
import type { Selection } from '../../storage/selection.js'
import { batchesOf } from '../batches.js'
import { searchAll } from '../merging.js'
import type { Shards } from '../shards.js'

/**
 * By id, so that no item is missed or met twice whatever is written meanwhile. Each has its deadline, and the
 * fields that the schema has lost. No replica answers, since it may lag.
 */
export function dump(shards: Shards, filter: unknown, signal: AbortSignal): AsyncGenerator<Dated[], void> {
  const shape: Shape = { ...shapeOfKeys(shards.model.keys, true), deadline: true }
  const read = (batch: CheckedQuery): Promise<Selection> =>
    searchAll(shards, batch, { deadline: shards.first.deadline(signal), shape })
  return batchesOf(parseQuery(shards.model, { filter }, ITERATE), read)
}
