/** Reads a request's key, query and form as bytes. Hono's own readers replace what is not UTF-8. */

import { isUtf8 } from 'node:buffer'
import type { Context } from 'hono'
import { checkCoding, mediaTypeOf, readBytes } from '../../http/body.js'
import { HttpError, malformedRequest, unsupportedMedia } from '../../http/failures.js'
import { suggest } from '../../schema/names.js'
import { routePatternOf } from '../route-pattern.js'

type FormEntry = readonly [name: string, value: Buffer]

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
      throw malformedRequest(`the body is not ${MULTIPART}; check its boundary`)
    })
  const pairs: FormEntry[] = []
  for (const [name, value] of form) {
    if (typeof value === 'string' && value.includes('\uFFFD') && !isUtf8(body)) {
      throw malformedRequest(`${name} is not UTF-8; send it as a file`)
    }
    const bytes = typeof value === 'string' ? Buffer.from(value) : Buffer.from(await value.arrayBuffer())
    pairs.push([name, bytes])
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
  throw unsupportedMedia(`the body is not a form; ${remedy}`)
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

const BASE64 = /^[\w+/-]*={0,2}$/
/** What any operation takes. */
const COMMON = ['key', 'encoding']

export function refuseFormValue(name: string, message: string): never {
  throw new HttpError(422, 'invalid_query', `${name}: ${message}`)
}

export class FormParameters {
  /** Whether bytes travel as base64, both ways. */
  readonly base64: boolean
  readonly #values = new Map<string, Buffer>()

  /** A name that begins with `_` is a cache buster. */
  constructor(pairs: readonly FormEntry[]) {
    for (const [name, value] of pairs.filter(([name]) => !name.startsWith('_'))) {
      if (this.#values.has(name)) refuseFormValue(name, 'is given twice; a request carries one')
      this.#values.set(name, value)
    }
    this.base64 = this.choice('encoding', ['utf8', 'base64']) === 'base64'
  }

  /** Refuses any other, since a misspelt `type` would create a string. */
  allow(...names: string[]): void {
    const valid = [...names, ...COMMON]
    const unknown = [...this.#values.keys()].find((name) => !valid.includes(name))
    if (unknown === undefined) return
    refuseFormValue(unknown.slice(0, 100), `is not a parameter of this request; ${suggest(unknown, valid)}`)
  }

  raw(name: string): Buffer | undefined {
    return this.#values.get(name)
  }

  text(name: string): string | undefined {
    return this.raw(name)?.toString()
  }

  bytes(name: string): Buffer | undefined {
    const text = this.base64 ? this.text(name) : undefined
    if (text === undefined) return this.raw(name)
    if (BASE64.test(text) && text.replace(/=+$/, '').length % 4 !== 1) return Buffer.from(text, 'base64')
    return refuseFormValue(name, 'is not base64; write "+" as %2B')
  }

  choice<const Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const text = this.text(name)
    if (text === undefined) return undefined
    return words.find((word) => word === text) ?? refuseFormValue(name, `must be one of ${words.join(', ')}`)
  }
}
