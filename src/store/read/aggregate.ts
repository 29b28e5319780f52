/** Answers `aggregate`. Counts come from the indices where that is less work, and sums come from the items. */

import type { FindOptions, FindResult, Partition } from '../../engine/engine.js'
import { type Group, Groups, type ParsedAggregation } from '../../query/aggregate.js'
import type { ParsedQuery } from '../../query/query.js'
import { NULL } from '../../query/values/terms.js'
import type { Partitions } from '../partitions.js'
import { readBatches, readEach } from './batches.js'

/** A row holds only a few numbers and one value, so the first batch need not be small. */
const FIRST_BATCH = 250

async function countByIndex(
  partition: Partition,
  { query, groupBy }: ParsedAggregation,
  options: FindOptions,
): Promise<[string, number][] | undefined> {
  if (groupBy) return partition.countGroups(query, groupBy, options)
  return [[NULL, (await partition.find({ ...query, limit: 0, total: true }, options)).total ?? 0]]
}

/** Items are read in the order of their ids, which never change, so none is met twice. */
export async function aggregate(
  partitions: Partitions,
  aggregation: ParsedAggregation,
  options: () => FindOptions,
): Promise<Group[]> {
  const groups = new Groups(aggregation)
  await readEach(partitions.all, async (partition) => {
    const counts =
      aggregation.summed.length === 0 ? await countByIndex(partition, aggregation, options()) : undefined
    if (counts) {
      for (const [term, count] of counts) groups.addCount(term, count)
      return
    }
    const read = (batch: ParsedQuery): Promise<FindResult> => partition.find(batch, options())
    for await (const items of readBatches(aggregation.query, read, FIRST_BATCH)) {
      for (const item of items) groups.addItem(item)
    }
  })
  return groups.rows()
}
