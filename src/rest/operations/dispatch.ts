/** Checks a request's method and parameters, opens the service's handler, and runs the operation. */

import type { Context, Handler } from 'hono'
import { PATCH_FORMATS, shareBody } from '../../http/body.js'
import { failureReply, malformedRequest, methodNotAllowed } from '../../http/failures.js'
import { parseParameters, withFieldHint } from '../../http/parameters.js'
import { type Operation, type Operations, sessionOf } from '../../http/router.js'
import { parseUrl } from '../../http/url.js'
import { checkParentsAreAtomic, withAncestors } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import { allowedMethods, itemModes, type RouteKind } from '../modes.js'
import type { RestSettings } from '../options.js'
import { asksForEvents } from '../request/accept.js'
import { parseView } from '../request/fields.js'
import { checkRequestOperands, filtersOf } from '../request/queries.js'
import type { RestRequest } from '../request/rest-request.js'
import { ALIAS_OPERATIONS, COLLECTION_OPERATIONS } from './collection.js'
import { EVENTS } from './events.js'
import { FILE_OPERATIONS } from './file.js'
import { ITEM_OPERATIONS } from './item.js'

const OPERATIONS: Record<RouteKind | 'alias', Operations<RestRequest>> = {
  collection: COLLECTION_OPERATIONS,
  item: ITEM_OPERATIONS,
  file: FILE_OPERATIONS,
  alias: ALIAS_OPERATIONS,
}

/** The operators that take a pattern, or an escape that could spell one. */
const MAY_HOLD_PATTERN = /regex|\$not|\\u/

function negotiate(
  c: Context,
  { model }: RestEndpoint,
  list: Operation<RestRequest>,
): Operation<RestRequest> {
  const offered = Boolean(model.feedLength)
  if (offered) c.header('Vary', 'Accept', { append: true })
  return asksForEvents(c.req.header('Accept'), offered) ? EVENTS : list
}

/** An alias shares the route of items, because a route of its own would push Hono to its slower router. */
export function routeHandlerOf(
  service: Service,
  endpoint: RestEndpoint,
  route: RouteKind,
  settings: RestSettings,
): Handler {
  const { model, visible, modes, extraParams: extra } = endpoint
  if ([...modes].some((mode) => mode !== 'read' && mode !== 'list')) checkParentsAreAtomic(endpoint)
  const depth = withAncestors(endpoint).length - 1
  const hasBelow = endpoint.children.length > 0 || model.files.size > 0
  const atRoute = allowedMethods(route, route === 'item' ? itemModes(modes, model) : modes)

  async function answer(c: Context): Promise<Response> {
    const url = parseUrl(c.req.url, depth, route !== 'collection', route === 'file')
    const alias = route === 'item' ? endpoint.aliases.get(url.id) : undefined
    const place = alias ? 'alias' : route
    const allowed = alias ? allowedMethods(place, modes) : atRoute
    const method = c.req.method === 'HEAD' ? 'GET' : c.req.method
    if (method === 'OPTIONS') {
      return c.body(null, 204, { Allow: allowed.join(', '), ...(allowed.includes('PATCH') && PATCH_FORMATS) })
    }
    const usual = allowed.includes(method) ? OPERATIONS[place][method] : undefined
    if (!usual) throw methodNotAllowed(`${c.req.method} is not allowed on this ${place}`, allowed)
    if (method !== 'GET' && place === 'item' && url.trailingSlash && hasBelow) {
      // A client turns the URL of the child or file ".." into this one.
      throw malformedRequest('the URL ends in "/"; leave that out to change this item')
    }
    const operation =
      method === 'GET' && (alias || route === 'collection') ? negotiate(c, endpoint, usual) : usual
    const rules = { model: visible, known: operation.parameters, strict: method !== 'GET', extra }
    try {
      const parameters = parseParameters(url.query, rules)
      const session = sessionOf(service, c)
      // A filter is parsed without a pause, and patterns make that slow.
      if ([...parameters].flat(2).some((text) => MAY_HOLD_PATTERN.test(text))) await session.yieldIfBusy()
      const fields = parameters.get('fields')?.join() ?? alias?.fields
      const view = fields === undefined ? undefined : parseView(endpoint, fields, parameters.has('fields'))
      if (method !== 'GET' && place !== 'file') shareBody(c, settings.maxBodyBytes)
      const handler = await session.handler(endpoint, url.parentIds)
      const filters =
        parameters.size > 0 && rules.known.includes('filter') ? filtersOf(visible, parameters) : []
      const request = { c, endpoint, settings, url, parameters, filters, alias, view, handler }
      if (parameters.size > 0) await checkRequestOperands(request, session)
      return await operation.run(request)
    } catch (error) {
      throw withFieldHint(rules, error)
    }
  }

  return (c) => service.track(() => answer(c)).catch((error) => failureReply(c, error, settings))
}
