import type { Context, Hono } from 'hono'
import type { Store } from 'redis-resources'
import { adminRouter } from 'redis-resources/admin'

const LOOPBACK_HOST = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?$/i

/**
 * Listening on loopback keeps other machines out, but not a web site that points its own name at 127.0.0.1
 * (DNS rebinding). Its requests carry that name as their Host. A real application checks a session here.
 */
function isForLoopback(c: Context): boolean {
  return LOOPBACK_HOST.test(c.req.header('Host') ?? '')
}

/** The API at the root, and the admin page at /admin. */
export function withAdmin(store: Store, api: Hono): Hono {
  return api.route('/admin', adminRouter(store, { authorize: isForLoopback }))
}
