import { pathsRead } from '../../query/conditions.js'
import type { ParsedQuery } from '../../query/query.js'
import type { Shards } from '../../store/partitions.js'
import { searchAll } from '../../store/read/merge.js'
import type { Catalogue } from '../format/catalogue.js'
import { type Index, pathsOf } from '../format/indexes.js'
import { scriptOf } from '../scripts/scripts.js'
import type { Search } from './find.js'
import { describeLookup, type IndexNames, suggestIndex } from './index-advice.js'
import type { Lookup } from './lookups.js'
import { newTrace } from './pages.js'
import { planQuery } from './plan.js'

/** What a query did. The texts are for people, and may change between releases. */
export interface Explanation {
  plan: {
    /** The lookups that together select the matches. */
    filter: string[]
    /** The index behind each sort column, with `-` for descending. */
    order: string[]
    /** The paths whose conditions no index answers, so that candidates are read and judged in Node. */
    matcher: string[]
  }
  /** The Lua source. It is the same for every query: the plan travels as its argument. */
  script: string
  /** `seek`, `walk` or `intersect`; several, joined by commas, in the order first taken; or `none`. */
  strategy: string
  /** Index entries read or probed. */
  examined: number
  /** True if one script call did it all, so that the page and the total show a single moment. */
  snapshot: boolean
  /** An entry for the resource's `indexes` that would lower `examined`. */
  suggestedIndex: string[] | null
}

/** A query that examines up to this many entries for each item of its page needs no help. */
const FAIR_ENTRIES_PER_ITEM = 3

function indexNamesOf({ indexes }: Catalogue): IndexNames {
  const indexAt = (key: string): Index | undefined => {
    const number = /\d+/.exec(key)?.[0]
    return indexes.find(({ name }) => name.slice(1) === number)
  }
  return {
    pathsIn(key) {
      const index = indexAt(key)
      return index ? pathsOf(index).join(',') : 'id'
    },
    holdsWords: (key) => indexAt(key)?.paths.some(({ collation }) => collation === 'words') ?? false,
  }
}

export async function explain(shards: Shards, query: ParsedQuery, terms: Search): Promise<Explanation> {
  const trace = terms.trace ?? newTrace()
  // It does the work of a `find`, without keeping the items.
  let batch = query
  do {
    const { items, next } = await searchAll(shards, batch, { ...terms, trace })
    batch = { ...batch, limit: next ? batch.limit - items.length : 0, offset: 0, after: next, total: false }
  } while (batch.limit > 0)
  const binding = shards.first
  return binding.attempt(undefined, async ({ catalogue, indexes }) => {
    const { plan, residual } = planQuery(query.where, query.order, indexes)
    const names = indexNamesOf(catalogue)
    const wasteful = trace.examined > FAIR_ENTRIES_PER_ITEM * (query.limit + 1) * shards.all.length
    return {
      plan: {
        filter: plan.filter.map((position) => describeLookup(plan.lookups[position] as Lookup, names)),
        order: plan.order.map(({ key, descending }) => (descending ? '-' : '') + names.pathsIn(key)),
        matcher: [...new Set((residual ? pathsRead(residual) : []).map((segments) => segments.join('.')))],
      },
      script: scriptOf(trace.script).source,
      strategy: [...trace.strategies].join(', ') || 'none',
      examined: trace.examined,
      snapshot: trace.calls === 1 && !residual,
      suggestedIndex: wasteful ? suggestIndex(binding.model, query) : null,
    }
  })
}
