/** Finds and runs the operation of an authorized request to the gateway. */

import type { Context } from 'hono'
import { HttpError } from '../../http/http-error.js'
import type { PlainKeys } from '../../redis/plain-keys.js'
import { checkWriteOrigin } from '../access/authorization.js'
import type { AdminSettings } from '../options.js'
import { keyPathOf, readForm } from './form.js'
import type { GatewayRequest } from './gateway-request.js'
import { FormParameters, refuseFormValue } from './parameters.js'
import { listKeys, readKey } from './reading.js'
import { writeKey } from './writing.js'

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

export async function runKeyRequest(c: Context, keys: PlainKeys, settings: AdminSettings): Promise<unknown> {
  const write = checkMethod(c, settings)
  const path = keyPathOf(c)
  if (!/^\d{1,9}$/.test(path.db)) {
    throw new HttpError(400, 'malformed_request', 'the database must be a number, as in /0/some-key')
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
