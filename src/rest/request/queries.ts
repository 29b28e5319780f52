/** Turns the parameters of a request into the service's query. */

import type { QueryParameters } from '../../http/parameters.js'
import { flag, single, wholeNumber } from '../../http/parameters.js'
import type { NamedFilter } from '../../query/filter/operand-check.js'
import { operandsOf } from '../../query/filter/operand-check.js'
import { refuseQuery } from '../../query/filter/operands.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseFilterText } from '../../query/filter/text.js'
import type { Model } from '../../schema/model/model.js'
import type { ClientQuery } from '../../service/client-query.js'
import { blameParameter, ClientFilter, joinFilters } from '../../service/client-query.js'
import type { CheckedAlias } from '../binding/extensions.js'
import type { CheckedBinding } from '../binding/options.js'
import { plainFilters } from './plain-filters.js'

interface QuerySource {
  readonly endpoint: CheckedBinding
  readonly parameters: QueryParameters
  readonly filters: readonly NamedFilter[]
  readonly alias?: CheckedAlias | undefined
}

type FilteredQuery = ClientQuery & { readonly filter: ClientFilter }

/** The client's filters, each with the name of its parameter. They are read, and not yet checked. */
export function filtersOf(visible: Model, parameters: QueryParameters): NamedFilter[] {
  const texts = parameters.get('filter') ?? []
  return [
    ...texts.map((text): NamedFilter => ['filter', parseFilterText(text)]),
    ...plainFilters(visible, parameters),
  ]
}

function joinedFilterOf({ endpoint: { visible, regex }, filters }: QuerySource): ClientFilter {
  // This comes before the parse, which compiles the patterns.
  for (const [name, filter] of regex ? [] : filters) {
    if (operandsOf(visible, filter).some(({ operator }) => operator === '$regex')) {
      refuseQuery(name, '$regex is turned off here; filter by a whole value or by $prefix')
    }
  }
  const joined = new ClientFilter(joinFilters(filters.map(([, filter]) => filter)))
  const plain = filters.filter(([name]) => name !== 'filter')
  try {
    if (plain.length > 0) joined.parse(visible)
  } catch {
    // If none of these is at fault, the service reports the error as one of `filter`.
    for (const [name, filter] of plain) blameParameter(name, () => parseFilter(visible, filter))
  }
  return joined
}

/** What the item of a GET or DELETE must match, if the client gives a filter. */
export function itemFilterOf(source: QuerySource): ClientFilter | undefined {
  const { modes, visible } = source.endpoint
  if (source.filters.length === 0) return undefined
  // The status would tell a stored value to a client that may not read it.
  if (!modes.has('read') && !modes.has('list')) {
    refuseQuery('filter', 'needs the mode "read" or "list", which are off; use If-Match instead')
  }
  const filter = joinedFilterOf(source)
  filter.parse(visible)
  return filter
}

/** Reads the filters, `sort`, `page` and `skip`, and adds what the alias gives. */
export function requestQueryOf(source: QuerySource, limit?: number): FilteredQuery {
  const { parameters, alias } = source
  const filter = joinedFilterOf(source)
  const page = wholeNumber(parameters, 'page', 1)
  if (page !== undefined && limit === undefined) refuseQuery('page', 'needs limit, the size of a page')
  const offset = ((page ?? 1) - 1) * (limit ?? 0) + (wholeNumber(parameters, 'skip', 0) ?? 0)
  if (!Number.isSafeInteger(offset)) refuseQuery('page', 'lies beyond any list; ask for an earlier one')
  return { filter, within: alias?.where, sort: single(parameters, 'sort') ?? alias?.sort, limit, offset }
}

export function listQueryOf(source: QuerySource, fields?: readonly string[]): ClientQuery {
  const { endpoint, parameters, alias } = source
  const { maxLimit, defaultLimit } = endpoint
  const limit =
    wholeNumber(parameters, 'limit', 0, maxLimit) ?? Math.min(alias?.limit ?? defaultLimit, maxLimit)
  const asked = flag(parameters, 'total')
  if (asked && endpoint.total === 'never') refuseQuery('total', 'is turned off for this list; remove it')
  const total = asked || endpoint.total === 'always'
  return Object.assign(requestQueryOf(source, limit), { after: single(parameters, 'after'), total, fields })
}
