/** Describes the plan of a query for `explain`, and suggests a compound index that would shorten it. */

import { conjunctsOf, pathsRead } from '../../query/conditions.js'
import { sortTypeOf } from '../../query/order.js'
import type { ParsedQuery } from '../../query/query.js'
import { isValueTerm } from '../../query/values/terms.js'
import type { Field } from '../../schema/model/fields.js'
import { ID_FIELD, type Model } from '../../schema/model/model.js'
import type { CatalogueView } from '../catalogue-view.js'
import type { Explanation, QueryTrace } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import { type Index, indexPathsOf } from '../format/indexes.js'
import { SCRIPTS } from '../scripts/scripts.js'
import { type IndexLookup, intervalOf, planQuery } from './plan.js'

/** The index that a key belongs to. */
function indexAt({ indexes }: Catalogue, key: string): Index | undefined {
  const number = /\d+/.exec(key)?.[0]
  return indexes.find(({ name }) => name.slice(1) === number)
}

function pathsAt(catalogue: Catalogue, key: string): string {
  const index = indexAt(catalogue, key)
  return index ? indexPathsOf(index).join(',') : 'id'
}

function describeLookup(lookup: IndexLookup, catalogue: Catalogue): string {
  const pathsIn = (key: string): string => pathsAt(catalogue, key)
  const holdsWords = (key: string): boolean =>
    indexAt(catalogue, key)?.paths.some(({ collation }) => collation === 'words') ?? false
  const values = ({ length }: readonly string[]): string => `${length} ${length === 1 ? 'value' : 'values'}`
  switch (lookup.op) {
    case 'sets':
      if (holdsWords(lookup.index)) return `words of ${pathsIn(lookup.index)} for a whole word`
      return `sets of ${pathsIn(lookup.index)} for ${values(lookup.terms)}`
    case 'span':
      if (holdsWords(lookup.index)) return `words of ${pathsIn(lookup.index)} for the start of a word`
      return `sets of ${pathsIn(lookup.index)} for a range`
    case 'window':
      return `range of the order by ${pathsIn(lookup.key)}`
    case 'points':
      return `order by ${pathsIn(lookup.key)} at ${values(lookup.points)}`
    case 'ids':
      return `id in ${values(lookup.ids)}`
    default:
      return `${lookup.op}(${lookup.of.map((part) => describeLookup(part, catalogue)).join(', ')})`
  }
}

/**
 * The paths that the filter fixes to one value each. At most one is an array, since a compound index allows only one.
 */
function pinnedFields({ where }: ParsedQuery): Field[] {
  const pinned = conjunctsOf(where).flatMap((condition) => {
    const single =
      condition.op === 'in' && condition.terms.size === 1 && [...condition.terms].every(isValueTerm)
    return single && condition.field !== ID_FIELD && condition.field.collation !== 'words'
      ? condition.field
      : []
  })
  const firstArray = pinned.find((field) => field.many)
  return [...new Set(pinned)].filter((field) => !field.many || field === firstArray)
}

function candidates(model: Model, query: ParsedQuery): Field[][] {
  const pinned = pinnedFields(query)
  const sorted = query.order.map(({ field }) => field).filter((field) => !pinned.includes(field))
  const [first = ID_FIELD, second] = sorted
  if (pinned.length === 0) {
    const groups =
      second && second !== ID_FIELD && model.filterable.has(first.path) && sortTypeOf(first) === 'text'
    return groups ? [[first, second]] : []
  }
  const ranged = conjunctsOf(query.where).flatMap((condition) => intervalOf(condition)?.field ?? [])
  // A total reads the whole range, while a page reads only until it is full.
  const counted = query.total ? ranged.find((field) => !pinned.includes(field)) : undefined
  return [counted, first].flatMap((last) => (last ? [[...pinned, last]] : []))
}

/** The paths of an index that the model lacks, and that would answer some of this query's conditions. */
function suggestIndex(model: Model, query: ParsedQuery): string[] | null {
  const essence = (fields: readonly Field[]): string => {
    const paths = fields.map(({ path }) => path)
    return JSON.stringify([paths.slice(0, -1).sort(), paths.at(-1)])
  }
  const declared = model.compound.map(essence)
  const lacking = candidates(model, query).find((fields) => !declared.includes(essence(fields)))
  return lacking?.map(({ path }) => path) ?? null
}

/** A query that examines up to this many entries for each item of its page gets no suggestion for an index. */
const FAIR_ENTRIES_PER_ITEM = 3

export function explainQuery(
  { model, catalogue, indexes }: CatalogueView,
  query: ParsedQuery,
  trace: QueryTrace,
): Explanation {
  const { plan, residual } = planQuery(query.where, query.order, indexes)
  const wasteful = trace.examined > FAIR_ENTRIES_PER_ITEM * (query.limit + 1) * (model.partitions ?? 1)
  return {
    plan: {
      filter: plan.filter.map((position) => describeLookup(plan.lookups[position] as IndexLookup, catalogue)),
      order: plan.order.map(({ key, descending }) => (descending ? '-' : '') + pathsAt(catalogue, key)),
      matcher: [...new Set((residual ? pathsRead(residual) : []).map((segments) => segments.join('.')))],
    },
    script: trace.script ?? SCRIPTS.query.code().source,
    strategy: [...trace.strategies].join(', ') || 'none',
    examined: trace.examined,
    snapshot: trace.calls === 1 && !residual,
    suggestedIndex: wasteful ? suggestIndex(model, query) : null,
  }
}
