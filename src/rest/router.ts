import { type Env, Hono } from 'hono'
import type { BlankEnv } from 'hono/types'
import { getPath } from 'hono/utils/url'
import { ResourceError } from '../errors.js'
import type { Resource } from '../schema/resource.js'
import type { Store } from '../store/store.js'
import { hasHiddenReference } from './access/hidden.js'
import { checkAsOption } from './binding/extensions.js'
import { type Endpoint, everyEndpoint, lineOf, parseBindings } from './bindings.js'
import { planFields } from './fields/plan.js'
import { mountOpenApi } from './openapi/index.js'
import { handlerOf } from './operations/dispatch.js'
import { parseOptions, type RestOptions, type Settings } from './options.js'
import { failureReply } from './reply/failures.js'
import type { Bindings, Given, NamedEnv } from './types.js'

function addRoutes(app: Hono, endpoint: Endpoint, settings: Settings, hiddenLinks: boolean): void {
  const collection = lineOf(endpoint)
    .map(({ segment }, depth) => (depth > 0 ? `/:parentId${depth}/${segment}` : `/${segment}`))
    .join('')
  for (const [name, { fields }] of endpoint.aliases) {
    if (fields === undefined) continue
    checkAsOption(`${endpoint.segment}.aliases.${name}`, () => planFields(endpoint, fields))
  }
  const paths = { collection, item: `${collection}/:itemId`, file: `${collection}/:itemId/files/:fileName` }
  for (const route of ['collection', 'item', 'file'] as const) {
    if (route === 'file' && endpoint.collection.model.files.size === 0) continue
    const handler = handlerOf(endpoint, route, settings, hiddenLinks)
    // The app that mounts this one decides whether a trailing slash counts, so both forms are routes.
    for (const path of [paths[route], `${paths[route]}/`]) {
      // Middleware for `*` would also open the routes beside the router to other sites.
      if (settings.cors) app.use(path, settings.cors)
      app.all(path, handler)
    }
  }
}

function appNotingHandovers(settings: Settings): Hono {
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
  const settings = parseOptions(options)
  const endpoints = parseBindings(store, bindings)
  const app = appNotingHandovers(settings)
  const hiddenLinks = hasHiddenReference(store)
  for (const endpoint of everyEndpoint(endpoints)) addRoutes(app, endpoint, settings, hiddenLinks)
  if (settings.openapi) {
    if (settings.cors) app.use('/openapi.json', settings.cors)
    mountOpenApi(app, endpoints, settings.openapi)
  }
  // The same goes for this: mounted, the router leaves other paths alone.
  return app.notFound((c) =>
    failureReply(c, new ResourceError('not_found', `nothing is served at ${c.req.path}`), settings),
  )
}
