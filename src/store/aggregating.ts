/** Answers `aggregate`: counts come from the indices where that is less work, and sums from the items. */
import type { CheckedAggregation } from '../query/aggregation.js'
import { type Group, Groups } from '../query/groups.js'
import { planQuery } from '../query/plan.js'
import type { CheckedQuery } from '../query/query.js'
import { NULL } from '../schema/terms.js'
import type { Selection } from '../storage/selection.js'
import { tally } from '../storage/tally.js'
import { batchesOf } from './batches.js'
import type { Binding } from './binding.js'
import { readEach } from './merging.js'
import { search } from './search.js'
import type { Shards } from './shards.js'
import { consult, runOf, type Terms } from './sources.js'

/** A row holds only a few numbers and one value, so the first batch need not be small. */
const FIRST_BATCH = 250

async function countsByIndex(
  binding: Binding,
  { query, groupBy }: CheckedAggregation,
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
  asked: CheckedAggregation,
  terms: () => Terms,
): Promise<Group[]> {
  const groups = new Groups(asked)
  const collect = async (binding: Binding): Promise<void> => {
    const counts = asked.summed.length === 0 ? await countsByIndex(binding, asked, terms()) : undefined
    if (counts) {
      for (const [term, count] of counts) groups.addCount(term, count)
      return
    }
    const read = (batch: CheckedQuery): Promise<Selection> => search(binding, batch, terms())
    for await (const items of batchesOf(asked.query, read, FIRST_BATCH)) {
      for (const item of items) groups.addItem(item)
    }
  }
  await readEach(shards.all, collect)
  return groups.rows()
}
