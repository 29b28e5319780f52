/** Answers `aggregate`: counts come from the indices where that is less work, and sums from the items. */

import type { Binding } from '../../engine/partition.js'
import { search } from '../../engine/read/find.js'
import { tally } from '../../engine/read/group-counts.js'
import type { Selection } from '../../engine/read/pages.js'
import { planQuery } from '../../engine/read/plan.js'
import { consult, runOf, type Terms } from '../../engine/read/replica-reads.js'
import { type Group, Groups } from '../../query/aggregate/groups.js'
import type { ParsedAggregation } from '../../query/aggregate/parse.js'
import type { ParsedQuery } from '../../query/query.js'
import { NULL } from '../../query/values/terms.js'
import type { Shards } from '../partitions.js'
import { batchesOf } from './batches.js'
import { readEach } from './merge.js'

/** A row holds only a few numbers and one value, so the first batch need not be small. */
const FIRST_BATCH = 250

async function countsByIndex(
  binding: Binding,
  { query, groupBy }: ParsedAggregation,
  terms: Terms,
): Promise<[string, number][] | undefined> {
  if (!groupBy)
    return [[NULL, (await search(binding, { ...query, limit: 0, total: true }, terms)).total ?? 0]]
  return consult(binding, terms, async (source) => {
    const { plan, residual } = planQuery(query.where, query.order, source.indexes)
    const index = source.indexes.forFilter(groupBy)
    return residual ? undefined : tally(runOf(source, plan), index, groupBy.many || groupBy.untyped)
  })
}

/** Items are read by id, which never changes, so none is met twice. */
export async function aggregate(
  shards: Shards,
  asked: ParsedAggregation,
  terms: () => Terms,
): Promise<Group[]> {
  const groups = new Groups(asked)
  const collect = async (binding: Binding): Promise<void> => {
    const counts = asked.summed.length === 0 ? await countsByIndex(binding, asked, terms()) : undefined
    if (counts) {
      for (const [term, count] of counts) groups.addCount(term, count)
      return
    }
    const read = (batch: ParsedQuery): Promise<Selection> => search(binding, batch, terms())
    for await (const items of batchesOf(asked.query, read, FIRST_BATCH)) {
      for (const item of items) groups.addItem(item)
    }
  }
  await readEach(shards.all, collect)
  return groups.rows()
}
