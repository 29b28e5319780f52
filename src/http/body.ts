/** Reads the body of a request, as bytes or as JSON, under a size limit. */

import type { Context } from 'hono'
import { isTooDeep, tooDeepError } from '../codec/json-items.js'
import { LIMITS } from '../limits.js'
import { checkNumbers, checkParsedNumbers } from './body-numbers.js'
import { type HeaderValues, HttpError, malformedRequest, unsupportedMedia } from './failures.js'

const JSON_TYPE = 'application/json'
const CHARSET = /;\s*charset\s*=\s*"?([^";\s]+)/i

export const JSON_PATCH = 'application/json-patch+json'
export const MERGE_PATCH = 'application/merge-patch+json'
export const PATCH_TYPES: readonly string[] = [JSON_TYPE, JSON_PATCH, MERGE_PATCH]

const PATCH_LIST = PATCH_TYPES.join(', ')
export const PATCH_FORMATS: HeaderValues = { 'Allow-Patch': PATCH_LIST, 'Accept-Patch': PATCH_LIST }

export function mediaTypeOf(c: Context): string {
  return (c.req.header('Content-Type')?.split(';', 1)[0] ?? '').trim().toLowerCase()
}

function checkFormat(c: Context, types: readonly string[]): void {
  const type = mediaTypeOf(c)
  if (!types.includes(type)) {
    const cause = type ? `${type} is not supported` : 'the request has no Content-Type'
    const headers = c.req.method === 'PATCH' ? PATCH_FORMATS : {}
    throw unsupportedMedia(`${cause}; send JSON with Content-Type: ${types.join(' or ')}`, headers)
  }
  checkCoding(c)
}

export function checkCoding(c: Context): void {
  const coding = c.req.header('Content-Encoding')
  if (coding && coding.toLowerCase() !== 'identity') {
    throw unsupportedMedia(`Content-Encoding: ${coding} is not supported; send the body uncompressed`, {
      'Accept-Encoding': 'identity',
    })
  }
}

export function declaredSize({ req }: Context): number | undefined {
  const length = req.header('Transfer-Encoding') ? undefined : req.header('Content-Length')
  return length === undefined ? undefined : Number(length)
}

export function checkSize(size: number, most: number): void {
  if (size > most) {
    throw new HttpError(413, 'limit_exceeded', `a request body can be at most ${most} bytes; send less`)
  }
}

/**
 * It never cancels the stream, which would close the connection before a refusal is sent. The stream's own iterator
 * will not do: under Bun it throws as it releases its lock, if the body arrived before the first read.
 */
export async function* bodyChunks(body: ReadableStream<Uint8Array> | null): AsyncGenerator<Uint8Array> {
  if (!body) return
  const reader = body.getReader()
  for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value
}

/** Hono's `bodyLimit` copies the Request, which throws on Node unless the server has replaced the global one. */
async function collect(body: ReadableStream<Uint8Array> | null, most: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of bodyChunks(body)) {
    size += chunk.length
    checkSize(size, most)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** A body parser of Express that ran first has used up the stream, and left its result on Node's request. */
function takenByExpress(c: Context): Uint8Array | undefined {
  const { readableDidRead, body } = c.env?.incoming ?? {}
  if (!readableDidRead || body === undefined) return undefined
  if (body instanceof Uint8Array) return body
  if (isTooDeep(body, 2 * LIMITS.itemDepth)) throw tooDeepError('')
  if (typeof body !== 'string') checkParsedNumbers(body)
  // The byte-order mark says UTF-8, whatever charset the text had on the wire.
  return Buffer.from(`\uFEFF${typeof body === 'string' ? body : JSON.stringify(body)}`)
}

async function receive(c: Context, most: number): Promise<ArrayBuffer> {
  const { raw } = c.req
  const declared = declaredSize(c)
  checkSize(declared ?? 0, most)
  const taken = takenByExpress(c)
  if (taken) {
    if (declared === undefined) checkSize(taken.length, most)
    return new Uint8Array(taken).buffer
  }
  try {
    if (declared === undefined && !raw.bodyUsed) return new Uint8Array(await collect(raw.body, most)).buffer
    const buffer = await raw.arrayBuffer()
    checkSize(buffer.byteLength, most)
    return buffer
  } catch (error) {
    throw raw.signal.aborted ? malformedRequest('the request ended before its body did') : error
  }
}

const shared = new WeakSet<object>()

/**
 * Puts the body in Hono's cache, from which `c.req.json()` and the like answer. It is read when a scope, a hook or
 * the router first asks for it, and always under the size limit.
 */
export function shareBody(c: Context, most: number): void {
  const { bodyCache } = c.req
  if (Object.keys(bodyCache).length > 0) return
  let body: Promise<ArrayBuffer> | undefined
  const get = (): Promise<ArrayBuffer> => (body ??= receive(c, most))
  shared.add(Object.defineProperty(bodyCache, 'arrayBuffer', { get, enumerable: true, configurable: true }))
}

/** Hono's `text()` and `json()` put U+FFFD for bytes that are not UTF-8. Only the length shows whether they did. */
async function readByMiddleware(c: Context, most: number): Promise<Uint8Array> {
  const [form] = Object.keys(c.req.bodyCache)
  const declared = declaredSize(c)
  checkSize(declared ?? 0, most)
  const bytes = Buffer.from(await c.req.arrayBuffer())
  checkSize(bytes.length, most)
  if ((form === 'text' || form === 'json') && bytes.length !== declared && bytes.includes('\uFFFD')) {
    throw malformedRequest('the body may not be valid UTF-8; send UTF-8, and write U+FFFD as \\ufffd')
  }
  return bytes
}

export async function readBytes(c: Context, most: number): Promise<Uint8Array> {
  shareBody(c, most)
  if (shared.has(c.req.bodyCache)) return new Uint8Array(await c.req.arrayBuffer())
  return takenByExpress(c) ? new Uint8Array(await receive(c, most)) : readByMiddleware(c, most)
}

/** A byte-order mark outranks the header, as it does in browsers. */
function charsetOf(bytes: Uint8Array, contentType: string): string {
  if (bytes[0] === 0xef && bytes[1] === 0xbb) return 'utf-8'
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  return CHARSET.exec(contentType)?.[1] ?? 'utf-8'
}

function decode(bytes: Uint8Array, charset: string): string {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes)
  } catch (error) {
    if (error instanceof RangeError)
      throw unsupportedMedia(`the charset ${charset} is not supported; send UTF-8`)
    throw malformedRequest(
      `the body is not valid ${charset}; send UTF-8, or name the charset in Content-Type`,
    )
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    throw malformedRequest(`the body is not JSON: ${(error as SyntaxError).message}`)
  }
}

export async function readJson(
  c: Context,
  maxBytes: number,
  types: readonly string[] = [JSON_TYPE],
): Promise<unknown> {
  const contentType = c.req.header('Content-Type') ?? ''
  checkFormat(c, types)
  const bytes = await readBytes(c, maxBytes)
  if (bytes.length === 0) throw malformedRequest('the body is empty; send a JSON object')
  const text = decode(bytes, charsetOf(bytes, contentType))
  // Hono would decode the bytes as UTF-8, whatever their charset.
  Object.assign(c.req.bodyCache, { text: Promise.resolve(text) })
  const body = parse(text)
  await checkNumbers(text, mediaTypeOf(c) === JSON_PATCH ? body : undefined)
  return body
}
