/** Lists a page of items, explains that list's query, and counts the items for each value. */

import { refuseQuery } from '../../errors.js'
import { single, wholeNumber } from '../../http/parameters.js'
import type { Operation } from '../../http/router.js'
import { suggest } from '../../schema/names.js'
import { embedsAsked, withEmbedded } from '../embedding.js'
import type { QueryPlan } from '../protocol.js'
import { jsonReply } from '../replies.js'
import type { AdminRequest } from '../request/admin-request.js'
import { rangeOf, sortOf } from '../request/parameters.js'

const PAGE_PARAMETERS = ['filter', 'sort', 'range']
const USUAL_FACET_ROWS = 20
const MOST_FACET_ROWS = 1000

function pageQueryOf({ rules, parameters, filter }: AdminRequest) {
  filter?.parse(rules.visible)
  return { filter, sort: sortOf(rules.visible, parameters), ...rangeOf(parameters), total: true }
}

/** The client's `Range` header repeats `range`, and is there only to make Chrome show `Content-Range`. */
async function list(request: AdminRequest): Promise<Response> {
  const { c, handler, parameters } = request
  const { visible } = request.rules
  const query = pageQueryOf(request)
  const embeds = embedsAsked(visible, parameters)
  const { items, total } = await handler.find(query)
  const span = items.length > 0 ? `${query.offset}-${query.offset + items.length - 1}` : '*'
  const body = await withEmbedded(request, embeds, items)
  // An application's own CORS middleware may have named other headers already.
  if (!c.res.headers.get('Access-Control-Expose-Headers')?.includes('Content-Range')) {
    c.header('Access-Control-Expose-Headers', 'Content-Range', { append: true })
  }
  return jsonReply(c, body, 200, { 'Content-Range': `${visible.name} ${span}/${total}` })
}

async function explain(request: AdminRequest): Promise<Response> {
  const { script: _source, ...plan } = await request.handler.explain(pageQueryOf(request))
  return jsonReply(request.c, plan satisfies QueryPlan)
}

async function facets({ c, rules, handler, parameters, filter }: AdminRequest): Promise<Response> {
  const paths = [...rules.visible.filterable.keys()].filter((path) => path !== 'id')
  const groupBy = single(parameters, 'by') ?? ''
  if (!paths.includes(groupBy)) {
    refuseQuery('by', `must be a filterable path other than id; ${suggest(groupBy, paths)}`)
  }
  const limit = wholeNumber(parameters, 'limit', 1, MOST_FACET_ROWS) ?? USUAL_FACET_ROWS
  return jsonReply(c, await handler.aggregate({ filter, groupBy, limit }))
}

export const LIST: Operation<AdminRequest> = { parameters: [...PAGE_PARAMETERS, 'embed'], run: list }
export const EXPLAIN: Operation<AdminRequest> = { parameters: PAGE_PARAMETERS, run: explain }
export const FACETS: Operation<AdminRequest> = { parameters: ['by', 'filter', 'limit'], run: facets }
