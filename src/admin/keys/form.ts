/** Reads a request's key and parameters as bytes. Hono's own readers replace what is not UTF-8. */

import { isUtf8 } from 'node:buffer'
import type { Context } from 'hono'
import { checkCoding, mediaTypeOf, readBytes } from '../../http/body.js'
import { HttpError } from '../../http/http-error.js'
import { routePatternOf } from '../route-pattern.js'

export type FormEntry = readonly [name: string, value: Buffer]

export const DB_SEGMENT = ':keysDb'

const URL_ENCODED = 'application/x-www-form-urlencoded'
const MULTIPART = 'multipart/form-data'

/** `text` has a character for each byte. A percent sign that begins no escape stands for itself. */
function unescaped(text: string): Buffer {
  const byteOf = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16))
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, byteOf), 'latin1')
}

function pairsIn(text: string): FormEntry[] {
  return text
    .replaceAll('+', ' ')
    .split('&')
    .filter(Boolean)
    .map((pair) => {
      const [name = '', ...value] = pair.split('=')
      return [unescaped(name).toString(), unescaped(value.join('='))]
    })
}

async function partsIn(body: Uint8Array, contentType: string): Promise<FormEntry[]> {
  const form = await new Response(Buffer.from(body), { headers: { 'Content-Type': contentType } })
    .formData()
    .catch(() => {
      throw new HttpError(400, 'malformed_request', `the body is not ${MULTIPART}; check its boundary`)
    })
  const pairs: FormEntry[] = []
  for (const [name, value] of form) {
    if (typeof value === 'string' && value.includes('\uFFFD') && !isUtf8(body)) {
      throw new HttpError(400, 'malformed_request', `${name} is not UTF-8; send it as a file`)
    }
    pairs.push([
      name,
      typeof value === 'string' ? Buffer.from(value) : Buffer.from(await value.arrayBuffer()),
    ])
  }
  return pairs
}

async function bodyPairs(c: Context, maxBytes: number): Promise<FormEntry[]> {
  if (c.req.method === 'GET' || c.req.method === 'HEAD') return []
  // What a body parser of Express leaves behind no longer has the form's bytes.
  const { readableDidRead, body: parsed } = c.env?.incoming ?? {}
  if (readableDidRead && parsed?.constructor === Object) {
    throw new Error('a body parser has read the request; mount keysRouter before it')
  }
  checkCoding(c)
  const body = await readBytes(c, maxBytes)
  const type = mediaTypeOf(c)
  if (body.length === 0) return []
  if (type === URL_ENCODED) return pairsIn(Buffer.from(body).toString('latin1'))
  if (type === MULTIPART) return partsIn(body, c.req.header('Content-Type') as string)
  const remedy = `send ${URL_ENCODED} or ${MULTIPART}, or use the query`
  throw new HttpError(415, 'unsupported_media_type', `the body is not a form; ${remedy}`)
}

export async function readForm(c: Context, maxBytes: number): Promise<FormEntry[]> {
  return [...pairsIn(new URL(c.req.url).search.slice(1)), ...(await bodyPairs(c, maxBytes))]
}

/** The key is all that follows the database, slashes included. */
export function keyPathOf(c: Context): { db: string; key: Buffer | undefined } {
  const mounted = routePatternOf(c).split('/').indexOf(DB_SEGMENT)
  const [db = '', ...rest] = new URL(c.req.url).pathname.split('/').slice(mounted)
  const key = rest.join('/')
  return { db, key: key === '' ? undefined : unescaped(key) }
}
