/** `keysRouter`: a gateway to plain Redis keys. */

import { type Context, type Env, Hono } from 'hono'
import type { BlankEnv } from 'hono/types'
import type { NamedEnv } from '../../http/env.js'
import { failureReply, isHTTPException } from '../../http/failures.js'
import { HttpError } from '../../http/http-error.js'
import { internalsOf } from '../../store/internals.js'
import type { Store } from '../../store/store.js'
import { checkAuthorized } from '../access/authorization.js'
import { signInPage } from '../access/sign-in-page.js'
import type { AdminSettings } from '../options.js'
import { PRIVATE } from '../replies.js'
import { runKeyRequest } from './dispatch.js'
import { DB_SEGMENT } from './form.js'
import { type KeysOptions, parseKeysOptions } from './options.js'

/** The names differ from those in the application's mount path. A key may hold a line break. */
const PATHS = [`/${DB_SEGMENT}`, `/${DB_SEGMENT}/`, `/${DB_SEGMENT}/:keysKey{[^]+}`]

/** The status, headers and message are those of the other routers, and only the body's shape differs. */
async function refusalReply(c: Context, cause: unknown, settings: AdminSettings): Promise<Response> {
  const thrown = isHTTPException(cause)
  const usual = thrown ? cause.getResponse() : failureReply(c, cause, settings)
  const error = thrown ? cause.message || 'refused' : ((await usual.json()) as { message: string }).message
  for (const [name, value] of usual.headers) if (!name.startsWith('content-')) c.header(name, value)
  return c.json({ result: null, error }, usual.status as HttpError['status'], PRIVATE)
}

async function refusePath(): Promise<never> {
  throw new HttpError(404, 'not_found', 'name a database and a key, as in /0/some-key')
}

/**
 * A gateway to the plain Redis keys beside a store's own, at `/:db/:key`. Every reply is `{ result, error }`.
 * The result is a Hono app, to mount under any path.
 *
 * @example
 * app.route('/keys', keysRouter(store, { authorize: (c) => c.get('user')?.role === 'admin', writable: true }))
 */
export function keysRouter<E extends Env = BlankEnv>(store: Store, options: KeysOptions<NamedEnv<E>>): Hono<E>
export function keysRouter(store: object, options?: KeysOptions): Hono {
  const settings = parseKeysOptions(options)
  const { engine, track } = internalsOf(store)
  const keys = engine.createPlainKeys()

  const answering = (work: (c: Context) => Promise<unknown>) => async (c: Context) => {
    try {
      await checkAuthorized(c, settings)
      return c.json({ result: await work(c), error: null }, c.req.method === 'POST' ? 201 : 200, PRIVATE)
    } catch (error) {
      return signInPage(c, error) ?? refusalReply(c, error, settings)
    }
  }
  const answer = answering((c) => track(() => runKeyRequest(c, keys, settings)))
  const app = new Hono()
  for (const path of PATHS) {
    // A preflight carries no credentials, so it is answered before `authorize` is asked.
    if (settings.cors) app.use(path, settings.cors)
    app.all(path, answer)
  }
  return app.all('/', answering(refusePath)).notFound(answering(refusePath))
}
