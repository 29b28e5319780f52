/** `restRouter`: builds the routes of the bindings, on a service whose caller is Hono's context. */

import { type Env, Hono } from 'hono'
import type { BlankEnv } from 'hono/types'
import { getPath } from 'hono/utils/url'
import { ResourceError } from '../errors.js'
import { failureReply } from '../http/failures.js'
import { addRoutes, type Given, type NamedEnv } from '../http/router.js'
import type { Resource } from '../schema/resource.js'
import { withAncestors } from '../service/rules.js'
import { createService, type Service } from '../service/service.js'
import type { Store } from '../store/store.js'
import { everyEndpoint, parseBindings, type RestEndpoint } from './binding/endpoints.js'
import { checkAsOption } from './binding/options.js'
import { mountOpenApi } from './openapi/index.js'
import { routeHandlerOf } from './operations/dispatch.js'
import { parseRestOptions, type RestOptions, type RestSettings } from './options.js'
import { parseView } from './request/fields.js'
import type { Bindings } from './types.js'

function addEndpoint(app: Hono, endpoint: RestEndpoint, service: Service, settings: RestSettings): void {
  const collection = (withAncestors(endpoint) as RestEndpoint[])
    .map(({ segment }, depth) => (depth > 0 ? `/:parentId${depth}/${segment}` : `/${segment}`))
    .join('')
  for (const [name, { fields }] of endpoint.aliases) {
    if (fields === undefined) continue
    checkAsOption(`${endpoint.segment}.aliases.${name}`, () => parseView(endpoint, fields))
  }
  const paths = { collection, item: `${collection}/:itemId`, file: `${collection}/:itemId/files/:fileName` }
  for (const route of ['collection', 'item', 'file'] as const) {
    if (route === 'file' && endpoint.model.files.size === 0) continue
    const handler = routeHandlerOf(service, endpoint, route, settings)
    // The app that mounts this one decides whether a trailing slash counts, so both forms are routes.
    addRoutes(app, [paths[route], `${paths[route]}/`], handler, settings)
  }
}

/** Creates an app that adds to `handedOver` each request that arrives through its own `fetch`. */
function createApp(settings: RestSettings): Hono {
  let direct = false
  const app = new Hono({
    // Hono calls this only when the router is served by itself, and not when `app.route` has copied its routes.
    getPath: (request) => {
      if (!direct) settings.handedOver.add(request)
      direct = false
      return getPath(request)
    },
  })
  // `request` goes through `fetch` at once, but nothing is mounted by it, so its path is whole.
  const { request } = app
  app.request = (...given) => {
    direct = true
    try {
      return request(...given)
    } finally {
      direct = false
    }
  }
  return app
}

/**
 * Serves resources of a store over HTTP. The result is a Hono app, to mount under any path. Declare it as a
 * `Hono<YourEnv>` to have the variables of every scope and hook typed.
 *
 * @example
 * app.route('/api', restRouter(store, {
 *   users: { children: { posts: { field: 'author' } } },
 *   posts: { scope: (c) => ({ tenant: c.get('tenant') }) },
 * }))
 */
export function restRouter<R extends Resource, Segment extends string, E extends Env = BlankEnv>(
  store: Store<R>,
  bindings: Bindings<Given<R>, Segment, NamedEnv<E>>,
  options?: RestOptions,
): Hono<E>
export function restRouter(store: object, bindings: unknown, options: RestOptions = {}): Hono {
  const settings = parseRestOptions(options)
  const service = createService(store)
  const endpoints = parseBindings(service, bindings)
  const app = createApp(settings)
  for (const endpoint of everyEndpoint(endpoints)) addEndpoint(app, endpoint, service, settings)
  if (settings.openapi) {
    if (settings.cors) app.use('/openapi.json', settings.cors)
    mountOpenApi(app, endpoints, settings.openapi)
  }
  // Hono uses this only when the router is served by itself. A mounted router leaves other paths alone.
  return app.notFound((c) =>
    failureReply(c, new ResourceError('not_found', `nothing is served at ${c.req.path}`), settings),
  )
}
