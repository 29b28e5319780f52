/** Successful responses. */
import { createHash } from 'node:crypto'
import type { Context } from 'hono'
import { toWire } from '../../codec/wire.js'
import { ResourceError } from '../../errors.js'
import type { Page } from '../../query/types.js'
import type { Doc } from '../../schema/values/documents.js'
import { isScoped } from '../bindings.js'
import { isPersonal } from '../fields/plan.js'
import { show } from '../fields/render.js'
import type { Exchange } from '../operations/exchange.js'
import type { HeaderValues } from '../refusal.js'
import { isCached, parseConditions, type Version, versionOf } from '../request/conditions.js'
import { nextQuery, selfLink } from '../request/target.js'
import { measure, piecesOf, streamOf } from './json-list.js'

/** `no-content` is REST Layer's older word for it. */
const MINIMAL = /(?:^|,)\s*return\s*=\s*"?(minimal|no-content)"?\s*(?:[;,]|$)/i

const PRIVATE = 'private, no-cache'
/** A cursor holds sort values, and proxies refuse long headers. */
const LONGEST_CURSOR = 2000

function validatorsOf({ tag, modified }: Version): HeaderValues {
  const ETag = `W/"${tag}"`
  return modified ? { ETag, 'Last-Modified': modified.toUTCString() } : { ETag }
}

/** A text, or a long list with the length of its text. */
type Json = string | { readonly pieces: Doc[][]; readonly bytes: number }

function send(c: Context, status: 200 | 201, json: Json, headers: HeaderValues): Response {
  headers['Content-Type'] = 'application/json'
  if (typeof json !== 'string') {
    return c.body(streamOf(json.pieces), status, { ...headers, 'Content-Length': String(json.bytes) })
  }
  // Hono drops the body of a HEAD before the server can measure it.
  if (c.req.method === 'HEAD') headers['Content-Length'] = String(Buffer.byteLength(json))
  return c.body(json, status, headers)
}

/** A shared cache must not hand one tenant's response to another. A binding speaks only for its own scope. */
export function cacheControlOf({ endpoint, level }: Exchange): string | undefined {
  const { cacheControl, parent } = endpoint
  const borrowed = level?.personal || (parent && isScoped(parent.endpoint))
  if (borrowed && !/\b(?:private|no-store)\b(?!=)/i.test(cacheControl ?? '')) return PRIVATE
  return cacheControl ?? (isPersonal(endpoint) ? PRIVATE : undefined)
}

function readReply(exchange: Exchange, json: Json, version: Version, extra?: HeaderValues): Response {
  const { c } = exchange
  const headers = Object.assign(validatorsOf(version), extra)
  const cacheControl = cacheControlOf(exchange)
  if (cacheControl) headers['Cache-Control'] = cacheControl
  return isCached(parseConditions(c.req), version) ? c.body(null, 304, headers) : send(c, 200, json, headers)
}

function hashOf(json: string, salt = ''): string {
  return createHash('sha1').update(salt).update(json).digest('base64url')
}

export async function itemReply(exchange: Exchange, item: Doc): Promise<Response> {
  const { endpoint, level } = exchange
  const json = toWire((await show(exchange, [item]))[0])
  // Embedded and computed values change while the item stays as it is.
  const derived = level?.derived || endpoint.hooks.afterFind
  return readReply(exchange, json, derived ? { tag: `${item._etag}.${hashOf(json)}` } : versionOf(item))
}

async function listOf(c: Context, items: Doc[], salt: string): Promise<{ json: Json; tag: string }> {
  const pieces = piecesOf(items)
  if (!pieces) {
    const json = toWire(items)
    return { json, tag: hashOf(json, salt) }
  }
  const { hash, bytes } = await measure(pieces, c.req.raw.signal, salt)
  return { json: { pieces, bytes }, tag: hash }
}

export async function pageReply(
  exchange: Exchange,
  { offset, limit }: { offset: number; limit: number },
  page: Page<Doc>,
): Promise<Response> {
  const { c, settings, target } = exchange
  const { json, tag } = await listOf(c, await show(exchange, page.items), `${page.total} ${page.next}`)
  const headers: HeaderValues = {}
  if (page.total !== undefined) headers['X-Total'] = String(page.total)
  if (offset > 0) headers['X-Offset'] = String(offset)
  // With a limit of 0 the next page is this one, and a client that follows links would never stop.
  if (page.next && limit !== 0) {
    const query = nextQuery(target, page.next.length > LONGEST_CURSOR ? offset + limit : page.next)
    headers.Link = `<${selfLink(c, settings, target)}?${query}>; rel="next"`
  }
  return readReply(exchange, json, { tag }, headers)
}

/** The write has been made, so a failure to embed must not read as its failure, which a client would retry. */
async function showWritten(exchange: Exchange, items: Doc[], headers: HeaderValues): Promise<Doc[]> {
  try {
    return await show(exchange, items)
  } catch (error) {
    exchange.settings.onError(error, exchange.c)
    headers['X-Fields-Error'] = error instanceof ResourceError ? error.code : 'internal'
    return items.map(({ id, _etag }) => ({ id, _etag }))
  }
}

/** `location` is given for an item that is new. */
export async function writeReply(
  exchange: Exchange,
  status: 200 | 201,
  written: Doc | Doc[],
  location?: string,
): Promise<Response> {
  const { c } = exchange
  const bulk = Array.isArray(written)
  const headers = bulk ? {} : validatorsOf(versionOf(written))
  if (location) Object.assign(headers, { Location: location, 'Content-Location': location })
  const preference = MINIMAL.exec(c.req.header('Prefer') ?? '')?.[1]
  if (preference) {
    headers['Preference-Applied'] = `return=${preference.toLowerCase()}`
    return c.body(null, status === 200 ? 204 : status, headers)
  }
  const shown = await showWritten(exchange, [written].flat(), headers)
  return send(c, status, toWire(bulk ? shown : shown[0]), headers)
}
