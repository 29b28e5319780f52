/** A page of a list, how it was found, and the counts per value. */

import { parseAggregation } from '../../query/aggregate/parse.js'
import { FIND, parseQuery } from '../../query/query.js'
import { refuseParameter, single, wholeNumber } from '../../rest/request/parameters.js'
import { readOptions } from '../../rest/request/signals.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import { suggest } from '../../schema/names.js'
import { embedsAsked, withEmbedded } from '../embedding.js'
import type { QueryPlan } from '../protocol.js'
import { filterOf } from '../request/filter.js'
import { rangeOf, sortOf } from '../request/parameters.js'
import { type Exchange, jsonReply, type Operation } from './exchange.js'

const LIST_PARAMETERS = ['filter', 'sort', 'range']
const USUAL_FACET_ROWS = 20
const MOST_FACET_ROWS = 1000

function queryOf({ visible, parameters }: Exchange) {
  const filter = filterOf(visible, parameters)
  return { filter, sort: sortOf(visible, parameters), ...rangeOf(parameters), total: true }
}

/** The client's `Range` header repeats `range`, and is there only to make Chrome show `Content-Range`. */
async function list(exchange: Exchange): Promise<Response> {
  const { c, visible, reader, resources, parameters } = exchange
  const query = queryOf(exchange)
  const embeds = embedsAsked(visible, parameters)
  const { items, total } = await reader.find(() => parseQuery(visible, query, FIND), readOptions(c))
  const shown = items.map((item) => withoutHidden(visible, item))
  const span = items.length > 0 ? `${query.offset}-${query.offset + items.length - 1}` : '*'
  const body = await withEmbedded(c, resources, embeds, shown)
  // An application's own CORS middleware may have named other headers already.
  if (!c.res.headers.get('Access-Control-Expose-Headers')?.includes('Content-Range')) {
    c.header('Access-Control-Expose-Headers', 'Content-Range', { append: true })
  }
  return jsonReply(c, body, 200, { 'Content-Range': `${visible.name} ${span}/${total}` })
}

async function explain(exchange: Exchange): Promise<Response> {
  const { c, reader, visible } = exchange
  const { script: _source, ...plan } = await reader.explain(
    () => parseQuery(visible, queryOf(exchange), { ...FIND, call: 'explain' }),
    readOptions(c),
  )
  return jsonReply(c, plan satisfies QueryPlan)
}

async function facets({ c, visible, reader, parameters }: Exchange): Promise<Response> {
  const paths = [...visible.filterable.keys()].filter((path) => path !== 'id')
  const groupBy = single(parameters, 'by') ?? ''
  if (!paths.includes(groupBy)) {
    refuseParameter('by', `must be a filterable path other than id; ${suggest(groupBy, paths)}`)
  }
  const limit = wholeNumber(parameters, 'limit', 1, MOST_FACET_ROWS) ?? USUAL_FACET_ROWS
  const rows = await reader.aggregate(
    () => parseAggregation(visible, { filter: filterOf(visible, parameters), groupBy, limit }),
    readOptions(c),
  )
  return jsonReply(
    c,
    rows.map(({ value, count }) => ({ value, count })),
  )
}

export const LIST: Operation = { parameters: [...LIST_PARAMETERS, 'embed'], run: list }
export const EXPLAIN: Operation = { parameters: LIST_PARAMETERS, run: explain }
export const FACETS: Operation = { parameters: ['by', 'filter', 'limit'], run: facets }
