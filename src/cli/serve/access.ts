/** Checks the Host header of a request, and the token of the admin page. */
import { createHash, timingSafeEqual } from 'node:crypto'
import { BlockList, isIP } from 'node:net'
import type { Context } from 'hono'

const LOOPBACK = new BlockList()
LOOPBACK.addSubnet('127.0.0.0', 8)
LOOPBACK.addAddress('::1', 'ipv6')

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d*)?$/
const CHALLENGE =
  'Basic realm="Admin: any user name, and the token (--token or REDIS_RESOURCES_TOKEN) as password", charset="UTF-8"'

export function isLoopback(address: string): boolean {
  const family = isIP(address)
  return family !== 0 && LOOPBACK.check(address, family === 4 ? 'ipv4' : 'ipv6')
}

/**
 * Listening on loopback keeps other machines out, but not a web site that points its own name at 127.0.0.1
 * (DNS rebinding). Its requests carry that name as their Host. `ownName` is what `--host` gave.
 */
export function isOwnHost(header: string | undefined, ownName: string): boolean {
  const [, address, name = address ?? ''] = HOST_HEADER.exec(header?.toLowerCase() ?? '') ?? []
  return isLoopback(name) || /(^|\.)localhost$/.test(name) || name === ownName.toLowerCase()
}

/** Digests all have one length, so comparing them does not reveal the token's. */
function digest(bytes: Buffer): Buffer {
  return createHash('sha256').update(bytes).digest()
}

function offeredToken(header: string): Buffer {
  const [, scheme = '', credentials = ''] = /^(\w+) +(.*)$/.exec(header) ?? []
  if (scheme.toLowerCase() === 'bearer') return Buffer.from(credentials, 'latin1')
  const pair = Buffer.from(scheme.toLowerCase() === 'basic' ? credentials : '', 'base64')
  return pair.subarray(pair.indexOf(':') + 1)
}

/** Scripts send the token as a bearer. A browser asks its user for it, as a password. */
export function tokenCheck(token: string): (c: Context) => boolean {
  const expected = digest(Buffer.from(token))
  return (c) => {
    if (timingSafeEqual(digest(offeredToken(c.req.header('Authorization') ?? '')), expected)) return true
    c.header('WWW-Authenticate', CHALLENGE)
    return false
  }
}
