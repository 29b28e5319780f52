/** Drives lua/lib/tally.lua, which counts the matches of a plan for each value in an index. */

import { MARK, NULL, numberTerm } from '../../query/values/terms.js'
import type { Index } from '../format/indexes.js'
import { isSetIndex, type Lookup, sortedOf } from './lookups.js'
import { countMatches, query, type Run } from './pages.js'
import { bitmapsIn } from './plan.js'

interface Head {
  keys?: string[]
  counts?: number[]
  /** A value that is too much to count in one call, and the lookup for its items. */
  pending?: { key: string; lookup: Lookup }
  after?: string
  spent: number
  declined?: true
}

type Grouping = Pick<Index, 'name' | 'kind'>

function termOfKey({ kind }: Grouping, key: string): string {
  if (kind !== 'number' && kind !== 'date') return key
  return key === '-inf' ? NULL : numberTerm(MARK[kind], Number(key))
}

function narrowed(run: Run, lookup: Lookup): Run {
  const { lookups, filter } = run.plan
  return { ...run, plan: { ...run.plan, lookups: [...lookups, lookup], filter: [...filter, lookups.length] } }
}

/** Gives terms with their counts, or undefined where reading the matches would be less work. */
export async function tally(
  run: Run,
  index: Grouping,
  many: boolean,
): Promise<[string, number][] | undefined> {
  const over = isSetIndex(index) ? { key: index.name, disjoint: !many } : sortedOf(index)
  const scratch = bitmapsIn(run.plan) + (index.kind === 'counted' ? 1 : 0) > 1
  const { force } = run.table.tuning
  const counted: [string, number][] = []
  let head: Head = { spent: 0 }
  do {
    const request = { plan: run.plan, force, tally: { ...over, after: head.after, spent: head.spent } }
    head = (await query<Head>(run, request, scratch))[0]
    const { keys = [], counts = [], pending, declined } = head
    if (declined) return undefined
    for (const [i, key] of keys.entries()) counted.push([termOfKey(index, key), counts[i] as number])
    if (pending)
      counted.push([termOfKey(index, pending.key), await countMatches(narrowed(run, pending.lookup))])
  } while (head.after !== undefined)
  return counted
}
