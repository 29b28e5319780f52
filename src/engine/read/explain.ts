/** Describes the plan of a query for `explain`. */

import { pathsRead } from '../../query/conditions.js'
import type { ParsedQuery } from '../../query/query.js'
import type { CatalogueView } from '../catalogue-view.js'
import type { Explanation, QueryTrace } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import { type Index, indexPathsOf } from '../format/indexes.js'
import { SCRIPTS } from '../scripts/scripts.js'
import { describeLookup, type IndexNames, suggestIndex } from './index-advice.js'
import type { IndexLookup } from './lookups.js'
import { planQuery } from './plan.js'

/** A query that examines up to this many entries for each item of its page gets no suggestion for an index. */
const FAIR_ENTRIES_PER_ITEM = 3

function indexNamesOf({ indexes }: Catalogue): IndexNames {
  const indexAt = (key: string): Index | undefined => {
    const number = /\d+/.exec(key)?.[0]
    return indexes.find(({ name }) => name.slice(1) === number)
  }
  return {
    pathsIn(key) {
      const index = indexAt(key)
      return index ? indexPathsOf(index).join(',') : 'id'
    },
    holdsWords: (key) => indexAt(key)?.paths.some(({ collation }) => collation === 'words') ?? false,
  }
}

export function explainQuery(
  { model, catalogue, indexes }: CatalogueView,
  query: ParsedQuery,
  trace: QueryTrace,
): Explanation {
  const { plan, residual } = planQuery(query.where, query.order, indexes)
  const names = indexNamesOf(catalogue)
  const wasteful = trace.examined > FAIR_ENTRIES_PER_ITEM * (query.limit + 1) * (model.partitions ?? 1)
  return {
    plan: {
      filter: plan.filter.map((position) => describeLookup(plan.lookups[position] as IndexLookup, names)),
      order: plan.order.map(({ key, descending }) => (descending ? '-' : '') + names.pathsIn(key)),
      matcher: [...new Set((residual ? pathsRead(residual) : []).map((segments) => segments.join('.')))],
    },
    script: trace.script ?? SCRIPTS.query.code().source,
    strategy: [...trace.strategies].join(', ') || 'none',
    examined: trace.examined,
    snapshot: trace.calls === 1 && !residual,
    suggestedIndex: wasteful ? suggestIndex(model, query) : null,
  }
}
