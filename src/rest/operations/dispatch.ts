/** The steps that every request takes before its operation. */

import type { Context, Handler } from 'hono'
import { Access } from '../access/bounds.js'
import { concealRule } from '../access/hidden.js'
import { boundsUnder, checkParents, checkWritesAreAtomic } from '../access/parents.js'
import { type Endpoint, lineOf } from '../bindings.js'
import { planFields } from '../fields/plan.js'
import { allowedMethods, itemModes, methodRefusal, type Place } from '../modes.js'
import type { Settings } from '../options.js'
import { Refusal } from '../refusal.js'
import { failureReply } from '../reply/failures.js'
import { asksForEvents } from '../request/accept.js'
import { PATCH_FORMATS, shareBody } from '../request/body.js'
import { paceRequest } from '../request/pacing.js'
import { parseParameters, withFieldHint } from '../request/parameters.js'
import { parseTarget } from '../request/target.js'
import { ALIAS_OPERATIONS, COLLECTION_OPERATIONS } from './collection.js'
import { EVENTS } from './events.js'
import type { Operation, Operations } from './exchange.js'
import { FILE_OPERATIONS } from './file.js'
import { ITEM_OPERATIONS } from './item.js'
import { checkRequestOperands } from './operand-check.js'

const OPERATIONS: Record<Place | 'alias', Operations> = {
  collection: COLLECTION_OPERATIONS,
  item: ITEM_OPERATIONS,
  file: FILE_OPERATIONS,
  alias: ALIAS_OPERATIONS,
}

function negotiated(c: Context, { collection }: Endpoint, list: Operation): Operation {
  const offered = Boolean(collection.model.feedLength)
  if (offered) c.header('Vary', 'Accept', { append: true })
  return asksForEvents(c.req.header('Accept'), offered) ? EVENTS : list
}

/** An alias shares the route of items: a route of its own would push Hono to its slower router. */
export function handlerOf(
  endpoint: Endpoint,
  route: Place,
  settings: Settings,
  hiddenLinks: boolean,
): Handler {
  const { collection, visible, modes, extraParams: extra } = endpoint
  checkWritesAreAtomic(endpoint)
  const depth = lineOf(endpoint).length - 1
  const hasBelow = endpoint.children.length > 0 || collection.model.files.size > 0
  const atRoute = allowedMethods(route, route === 'item' ? itemModes(modes, collection.model) : modes)

  async function answer(c: Context): Promise<Response> {
    const target = parseTarget(c.req.url, depth, route !== 'collection', route === 'file')
    const alias = route === 'item' ? endpoint.aliases.get(target.id) : undefined
    const place = alias ? 'alias' : route
    const allowed = alias ? allowedMethods(place, modes) : atRoute
    const method = c.req.method === 'HEAD' ? 'GET' : c.req.method
    if (method === 'OPTIONS') {
      return c.body(null, 204, { Allow: allowed.join(', '), ...(allowed.includes('PATCH') && PATCH_FORMATS) })
    }
    const usual = allowed.includes(method) ? OPERATIONS[place][method] : undefined
    if (!usual) throw methodRefusal(`${c.req.method} is not allowed on this ${place}`, allowed)
    if (method !== 'GET' && place === 'item' && target.trailingSlash && hasBelow) {
      // A client turns the URL of the child or file ".." into this one.
      throw new Refusal(400, 'malformed_request', 'the URL ends in "/"; leave that out to change this item')
    }
    const operation =
      method === 'GET' && (alias || route === 'collection') ? negotiated(c, endpoint, usual) : usual
    const rules = { model: visible, known: operation.parameters ?? [], strict: method !== 'GET', extra }
    try {
      const parameters = parseParameters(target.query, rules)
      await paceRequest(c, collection, parameters)
      const fields = parameters.get('fields')?.join() ?? alias?.fields
      const level = fields === undefined ? undefined : planFields(endpoint, fields, parameters.has('fields'))
      if (method !== 'GET' && place !== 'file') shareBody(c, settings.maxBodyBytes)
      const access = new Access(c)
      const bounds = await boundsUnder(access, endpoint, target.parentIds)
      const parents = depth > 0 ? await checkParents(access, endpoint, target.parentIds) : []
      const exchange = { c, endpoint, settings, target, parameters, alias, level, access, bounds, parents }
      if (parameters.size > 0) await checkRequestOperands(exchange, rules.known.includes('filter'))
      return await operation.run(exchange)
    } catch (error) {
      throw withFieldHint(rules, error)
    }
  }

  return (c) =>
    collection
      .track(() => answer(c))
      .catch((error) => failureReply(c, concealRule(collection.model, error, hiddenLinks), settings))
}
