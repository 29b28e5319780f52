/** `keysRouter`: a gateway to plain Redis keys. */

import { type Context, type Env, Hono } from 'hono'
import type { BlankEnv } from 'hono/types'
import { refuseDefinition } from '../../errors.js'
import { failureReply, HttpError, isHTTPException, malformedRequest } from '../../http/failures.js'
import { DEFAULT_BODY_BYTES } from '../../http/options.js'
import { type AnyEnv, addRoutes, type NamedEnv } from '../../http/router.js'
import type { PlainKeys } from '../../redis/plain-keys.js'
import { checkOptions } from '../../schema/names.js'
import { internalsOf } from '../../store/internals.js'
import type { Store } from '../../store/store.js'
import { checkAuthorized, checkWriteOrigin, signInPage } from '../access.js'
import { type AdminOptions, type AdminSettings, parseAdminOptions } from '../options.js'
import { PRIVATE } from '../replies.js'
import { type GatewayRequest, listKeys, readKey, writeKey } from './operations.js'
import { DB_SEGMENT, FormParameters, keyPathOf, readForm, refuseFormValue } from './parameters.js'

export interface KeysOptions<E extends Env = AnyEnv>
  extends Pick<AdminOptions<E>, 'authorize' | 'origins' | 'onError'> {
  /** Allows POST, PUT and DELETE, which are 405 otherwise. */
  readonly writable?: boolean | undefined
  /** The largest request body, 1 MiB by default. A larger one is 413. */
  readonly maxBodyBytes?: number | undefined
}

const OPTIONS = ['authorize', 'writable', 'origins', 'maxBodyBytes', 'onError']

function parseKeysOptions(options: KeysOptions | undefined): AdminSettings {
  checkOptions('invalid_definition', 'keysRouter', options ?? {}, OPTIONS)
  const { writable = false, maxBodyBytes = DEFAULT_BODY_BYTES, ...shared } = options ?? ({} as KeysOptions)
  if (typeof writable !== 'boolean') refuseDefinition('writable', 'must be true or false')
  return parseAdminOptions({ ...shared, maxBodyBytes, readOnly: !writable })
}

const READS = ['GET', 'HEAD']
const WRITES = new Map([
  ['POST', 'create'],
  ['PUT', 'update'],
  ['DELETE', 'delete'],
] as const)

function notAllowed(message: string, methods: readonly string[]): HttpError {
  return new HttpError(405, 'method_not_allowed', message, { Allow: methods.join(', ') })
}

/** Returns the operation of a write, and `undefined` for a read. */
function checkMethod(c: Context, settings: AdminSettings) {
  const { method } = c.req
  if (READS.includes(method)) return undefined
  const operation = WRITES.get(method as never)
  const methods = settings.readOnly ? READS : [...READS, ...WRITES.keys()]
  if (!operation) throw notAllowed(`${method} is not served; use ${methods.join(', ')}`, methods)
  if (settings.readOnly) throw notAllowed('the gateway is read-only; build it with writable: true', methods)
  checkWriteOrigin(c, settings)
  return operation
}

/** Finds and runs the operation of an authorized request. */
async function runKeyRequest(c: Context, keys: PlainKeys, settings: AdminSettings): Promise<unknown> {
  const write = checkMethod(c, settings)
  const path = keyPathOf(c)
  if (!/^\d{1,9}$/.test(path.db)) {
    throw malformedRequest('the database must be a number, as in /0/some-key')
  }
  const parameters = new FormParameters(await readForm(c, settings.maxBodyBytes))
  if (path.key && parameters.raw('key')) refuseFormValue('key', 'is also in the path; give it once')
  const key = path.key ?? parameters.bytes('key')
  const gateway: GatewayRequest = { keys, db: Number(path.db), parameters }
  if (!key) {
    if (write) throw notAllowed('a write needs a key, as in /0/some-key', READS)
    return listKeys(gateway)
  }
  if (keys.isReserved(key)) {
    throw new HttpError(403, 'forbidden', "the key is in the store's namespace; go through its resources")
  }
  if (!write) return readKey(gateway, key)
  await writeKey(gateway, write, key)
  return true
}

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
  addRoutes(app, PATHS, answer, settings)
  return app.all('/', answering(refusePath)).notFound(answering(refusePath))
}
