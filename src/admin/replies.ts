/** What the responses of the admin router and the key gateway share. */

import type { Context } from 'hono'
import { toWire } from '../codec/wire.js'
import type { HeaderValues } from '../http/failures.js'
import { piecesOf, streamOf } from '../http/json-list.js'

/** Users' data must not be kept by a cache, nor be taken for a page. */
export const PRIVATE: HeaderValues = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' }

export function jsonReply(
  c: Context,
  value: unknown,
  status: 200 | 201 = 200,
  headers?: HeaderValues,
): Response {
  const all = { ...PRIVATE, 'Content-Type': 'application/json', ...headers }
  const pieces = Array.isArray(value) ? piecesOf(value) : undefined
  return pieces ? c.body(streamOf(pieces), status, all) : c.body(toWire(value), status, all)
}
