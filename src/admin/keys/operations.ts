/** The gateway's operations: it lists keys, reads one whole or in pages, and writes one. */

import { isUtf8 } from 'node:buffer'
import { HttpError } from '../../http/failures.js'
import type { KeyPageOptions, KeyReply, KeyRequest, PlainKeys } from '../../redis/plain-keys.js'
import { roundingOf } from '../../schema/values/numerals.js'
import { type FormParameters, refuseFormValue } from './parameters.js'

/** A request that has been let in. */
export interface GatewayRequest {
  readonly keys: PlainKeys
  readonly db: number
  readonly parameters: FormParameters
}

/** The most that one reply holds. */
const REPLY_LIMITS = { elements: 10_000, bytes: 4 * 1024 * 1024 } as const

type Failure = Exclude<KeyReply['outcome'], 'ok'>

function failuresOf(
  { keys, db }: GatewayRequest,
  { type, cursor }: KeyReply,
): Record<Failure, [HttpError['status'], string]> {
  const databases = keys.cluster ? 'a Cluster has only database 0' : 'use a lower number'
  const onward = cursor === null ? '' : `, or pass over it with cursor=${cursor}`
  return {
    no_database: [404, `there is no database ${db}; ${databases}`],
    missing: [404, 'the key does not exist; POST creates one'],
    missing_field: [404, 'the hash has no such field; PUT adds one'],
    exists: [409, 'the key already exists; PUT changes it'],
    other_type: [409, `the key is a ${type}; leave out the parameters that are for another type`],
    unserved_type: [409, `the key is a ${type}, which this gateway can only delete`],
    needs_field: [422, 'field: is required, since the key is a hash'],
    too_large: [
      422,
      `what comes next is over ${REPLY_LIMITS.bytes} bytes by itself; read it from Redis directly${onward}`,
    ],
  }
}

/** Turns a reply that says why nothing was done into its refusal. */
function requireSuccess(gateway: GatewayRequest, reply: KeyReply): KeyReply {
  if (reply.outcome === 'ok') return reply
  const [status, message] = failuresOf(gateway, reply)[reply.outcome]
  throw new HttpError(status, reply.outcome, message)
}

const DEFAULT_LIMIT = 1000
/** Matching takes Redis longer with each wildcard. */
const LONGEST_PATTERN = 256
const CURSOR = /^(?:\d{1,4}-)?(\d{1,20})$/
const LONGEST_CHARACTER = 4

function pageOptionsOf(parameters: FormParameters, acrossNodes = false): KeyPageOptions {
  const cursor = parameters.text('cursor') || '0'
  const number = CURSOR.exec(cursor)?.[1]
  if (!number || BigInt(number) >= 2n ** 64n || (number !== cursor && !acrossNodes)) {
    refuseFormValue('cursor', "must be 0, or the previous page's cursor unchanged")
  }
  const limit = parameters.text('limit') ?? String(DEFAULT_LIMIT)
  if (!/^[1-9]\d*$/.test(limit) || Number(limit) > REPLY_LIMITS.elements) {
    refuseFormValue('limit', `must be a whole number from 1 to ${REPLY_LIMITS.elements}`)
  }
  return { cursor, elements: Number(limit), bytes: REPLY_LIMITS.bytes }
}

function decodeAll(elements: readonly Buffer[], { base64 }: FormParameters): string[] {
  if (base64 || elements.every((bytes) => isUtf8(bytes))) {
    return elements.map((bytes) => bytes.toString(base64 ? 'base64' : 'utf8'))
  }
  throw new HttpError(406, 'not_text', 'the reply holds bytes that are not UTF-8; ask with encoding=base64')
}

/** A string is cut by bytes, so a character that was cut through is left for the next page. */
function endingOnCharacter(reply: KeyReply): KeyReply {
  const [bytes] = reply.elements
  for (let left = 0; bytes && reply.cursor !== null && left < LONGEST_CHARACTER; left++) {
    const kept = bytes.subarray(0, bytes.length - left)
    if (isUtf8(kept)) return { ...reply, elements: [kept], cursor: String(Number(reply.cursor) - left) }
  }
  return reply
}

function contentsOf({ type, elements }: KeyReply, parameters: FormParameters): unknown {
  const texts = decodeAll(elements, parameters)
  if (type !== 'hash') return type === 'string' ? texts[0] : texts
  return Object.fromEntries(texts.flatMap((text, i) => (i % 2 === 0 ? [[text, texts[i + 1]]] : [])))
}

/** A page has another shape than the whole, so that no client can take one for the other. */
export async function readKey(gateway: GatewayRequest, key: Buffer): Promise<unknown> {
  const { keys, db, parameters } = gateway
  parameters.allow('field', 'cursor', 'limit')
  const field = parameters.bytes('field')
  const request = { operation: 'read', field, type: field && 'hash' } as const
  if (parameters.raw('cursor') || parameters.raw('limit')) {
    const paged = { ...request, ...pageOptionsOf(parameters) }
    const reply = requireSuccess(gateway, await keys.run(db, key, paged))
    const page = reply.type === 'string' && !parameters.base64 ? endingOnCharacter(reply) : reply
    return { value: contentsOf(page, parameters), cursor: page.cursor }
  }
  // With room for one more, a scan of exactly the most elements runs to its end.
  const reply = await keys.run(db, key, { ...request, ...REPLY_LIMITS, elements: REPLY_LIMITS.elements + 1 })
  const count = reply.elements.length / (reply.type === 'hash' ? 2 : 1)
  if (reply.outcome === 'too_large' || reply.cursor !== null || count > REPLY_LIMITS.elements) {
    const cause = `the key holds more than ${REPLY_LIMITS.elements} elements or ${REPLY_LIMITS.bytes} bytes`
    throw new HttpError(422, 'limit_exceeded', `${cause}; read it in pages, from cursor=0`)
  }
  return contentsOf(requireSuccess(gateway, reply), parameters)
}

export async function listKeys(gateway: GatewayRequest): Promise<unknown> {
  const { keys, db, parameters } = gateway
  parameters.allow('match', 'cursor', 'limit')
  const match = parameters.raw('match') ?? Buffer.from('*')
  if (match.length > LONGEST_PATTERN) refuseFormValue('match', `can be at most ${LONGEST_PATTERN} bytes`)
  const page = pageOptionsOf(parameters, keys.cluster)
  const { elements, cursor } = requireSuccess(gateway, await keys.list(db, match, page))
  return { keys: decodeAll(elements, parameters), cursor }
}

const TYPES = ['string', 'list', 'set', 'zset', 'hash'] as const
/** The parameters that only one type takes. */
const OWNERS = { field: 'hash', ranking: 'zset', side: 'list' } as const
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

function rankingOf(parameters: FormParameters): string | undefined {
  const text = parameters.text('ranking')
  if (text === undefined) return undefined
  if (!DECIMAL.test(text) || !Number.isFinite(Number(text)))
    refuseFormValue('ranking', 'must be a finite number, such as 1.5')
  const rounding = roundingOf(text)
  return rounding ? refuseFormValue('ranking', `${rounding}; round it yourself`) : String(Number(text))
}

/** The type that the parameters call for, if they call for one. */
function typeOf(parameters: FormParameters, fallback?: 'string'): string | undefined {
  let type = parameters.choice('type', TYPES) ?? fallback
  for (const [name, owner] of Object.entries(OWNERS)) {
    if (!parameters.raw(name)) continue
    type ??= owner
    if (type !== owner)
      refuseFormValue(name, `is for a ${owner}, not a ${type}; give type=${owner}, or leave it out`)
  }
  return type
}

function additionOf(operation: 'create' | 'update', parameters: FormParameters): KeyRequest {
  parameters.allow('value', 'type', ...Object.keys(OWNERS))
  const value =
    parameters.bytes('value') ?? refuseFormValue('value', 'is required, in the query or a form body')
  const type = typeOf(parameters, operation === 'create' ? 'string' : undefined)
  const field = parameters.bytes('field')
  if (type === 'hash' && !field) refuseFormValue('field', 'is required for a hash')
  const side = parameters.choice('side', ['left', 'right'])
  return { operation, type, value, field, side, ranking: rankingOf(parameters) }
}

/** Each write is one call of the script. */
export async function writeKey(
  gateway: GatewayRequest,
  operation: 'create' | 'update' | 'delete',
  key: Buffer,
): Promise<void> {
  const { keys, db, parameters } = gateway
  // A `field` that was ignored here would take the whole hash with it.
  if (operation === 'delete') parameters.allow()
  const request = operation === 'delete' ? { operation } : additionOf(operation, parameters)
  requireSuccess(gateway, await keys.run(db, key, request))
}
