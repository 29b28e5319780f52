/** `adminRouter`: serves the admin page and its API, on a service without scopes or hooks. */

import { type Context, type Env, type Handler, Hono } from 'hono'
import type { BlankEnv } from 'hono/types'
import { ResourceError } from '../errors.js'
import { shareBody } from '../http/body.js'
import { failureReply } from '../http/failures.js'
import { addRoutes, type NamedEnv } from '../http/router.js'
import { createService } from '../service/service.js'
import type { Store } from '../store/store.js'
import { checkAuthorized, signInPage } from './access.js'
import { dispatcherOf } from './operations/dispatch.js'
import { type AdminOptions, type AdminSettings, parseAdminOptions } from './options.js'
import { PRIVATE } from './replies.js'
import { pageHandler, servePage } from './serve-page.js'

/** The names differ from those in the application's mount path. */
const API_PATHS = ['/api/:adminFirst', '/api/:adminFirst/:adminSecond']

function refusalReply(c: Context, error: unknown, settings: AdminSettings): Response {
  for (const [name, value] of Object.entries(PRIVATE)) c.header(name, value)
  return signInPage(c, error) ?? failureReply(c, error, settings)
}

/** Each handler is wrapped, since middleware for `*` would also guard the routes beside the router. */
function guarded(handler: Handler, settings: AdminSettings): Handler {
  return async (c, next) => {
    try {
      shareBody(c, settings.maxBodyBytes)
      await checkAuthorized(c, settings)
      return await handler(c, next)
    } catch (error) {
      return refusalReply(c, error, settings)
    }
  }
}

/**
 * Serves every resource of a store to admins: a page at `/`, and under `/api` the protocol of react-admin's
 * `ra-data-simple-rest`. The result is a Hono app, to mount under any path.
 *
 * @example
 * app.route('/admin', adminRouter(store, { authorize: (c) => c.get('user')?.role === 'admin' }))
 */
export function adminRouter<E extends Env = BlankEnv>(
  store: Store,
  options: AdminOptions<NamedEnv<E>>,
): Hono<E>
export function adminRouter(store: object, options?: AdminOptions): Hono {
  const settings = parseAdminOptions(options)
  const service = createService(store, { usesOnlyVisibleIndexes: true, concealsUnsentFields: true })
  const app = new Hono()
  addRoutes(app, API_PATHS, guarded(dispatcherOf(service, settings), settings), settings)
  servePage(app, guarded(pageHandler(), settings))
  return app.notFound((c) =>
    refusalReply(c, new ResourceError('not_found', `nothing is served at ${c.req.path}`), settings),
  )
}
