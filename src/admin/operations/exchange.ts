import type { Context } from 'hono'
import { toWire } from '../../codec/wire.js'
import type { HeaderValues } from '../../rest/refusal.js'
import { piecesOf, streamOf } from '../../rest/reply/json-list.js'
import type { Parameters } from '../../rest/request/parameters.js'
import type { AdminSettings } from '../options.js'
import type { Resources, Served } from '../resources.js'

/** A request that is authorized, whose method is allowed, and whose parameters are all known. */
export interface Exchange extends Served {
  readonly c: Context
  readonly settings: AdminSettings
  readonly resources: Resources
  readonly parameters: Parameters
  /** Empty unless the request is about one item. */
  readonly id: string
}

/** What one method does at one place. */
export interface Operation {
  readonly parameters: readonly string[]
  run(exchange: Exchange): Promise<Response>
}

export type Operations = Readonly<Partial<Record<'GET' | 'POST' | 'PUT' | 'DELETE', Operation>>>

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
