/** Answers GET with a key's contents, whole or in pages, or with the list of keys. */

import { isUtf8 } from 'node:buffer'
import { HttpError } from '../../http/http-error.js'
import type { KeyPageOptions, KeyReply } from '../../redis/plain-keys.js'
import type { GatewayRequest } from './gateway-request.js'
import { REPLY_LIMITS, requireSuccess } from './gateway-request.js'
import { type FormParameters, refuseFormValue } from './parameters.js'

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
    const reply = requireSuccess(
      gateway,
      await keys.run(db, key, { ...request, ...pageOptionsOf(parameters) }),
    )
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
  const { elements, cursor } = requireSuccess(
    gateway,
    await keys.list(db, match, pageOptionsOf(parameters, keys.cluster)),
  )
  return { keys: decodeAll(elements, parameters), cursor }
}
