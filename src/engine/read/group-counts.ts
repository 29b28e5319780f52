/** Calls lua/lib/tally.lua, which counts the matches of a plan for each value in an index. */

import type { Index } from '../format/indexes.js'
import { termOfSortKey } from '../format/indexes.js'
import { type IndexLookup, isSetIndex, sortedSetOf } from './lookups.js'
import { countMatches, type QueryRun, runQueryScript } from './pages.js'
import { bitmapsIn } from './plan.js'

interface Head {
  keys?: string[]
  counts?: number[]
  /** A value with too many items to count in one call, and the lookup for its items. */
  pending?: { key: string; lookup: IndexLookup }
  after?: string
  spent: number
  declined?: true
}

type Grouping = Pick<Index, 'name' | 'kind'>

function narrowed(run: QueryRun, lookup: IndexLookup): QueryRun {
  const { lookups, filter } = run.plan
  return { ...run, plan: { ...run.plan, lookups: [...lookups, lookup], filter: [...filter, lookups.length] } }
}

/** Returns terms with their counts, or undefined where reading the matches would be less work. */
export async function countByValue(
  run: QueryRun,
  index: Grouping,
  many: boolean,
): Promise<[string, number][] | undefined> {
  const over = isSetIndex(index) ? { key: index.name, disjoint: !many } : sortedSetOf(index)
  const scratch = bitmapsIn(run.plan) + (index.kind === 'counted' ? 1 : 0) > 1
  const { force } = run.table.tuning
  const counted: [string, number][] = []
  let head: Head = { spent: 0 }
  do {
    const request = { plan: run.plan, force, tally: { ...over, after: head.after, spent: head.spent } }
    head = (await runQueryScript<Head>(run, request, scratch))[0]
    const { keys = [], counts = [], pending, declined } = head
    if (declined) return undefined
    for (const [i, key] of keys.entries()) counted.push([termOfSortKey(index.kind, key), counts[i] as number])
    if (pending)
      counted.push([
        termOfSortKey(index.kind, pending.key),
        await countMatches(narrowed(run, pending.lookup)),
      ])
  } while (head.after !== undefined)
  return counted
}
