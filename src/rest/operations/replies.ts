/** Builds the successful responses for items, pages and writes, with their `Location` and `Link`. */

import { createHash } from 'node:crypto'
import type { Context } from 'hono'
import { toWire } from '../../codec/wire.js'
import { ResourceError } from '../../errors.js'
import type { HeaderValues } from '../../http/failures.js'
import { measure, piecesOf, streamOf } from '../../http/json-list.js'
import { isCached, itemValidators, parsePreconditions, type Validators } from '../../http/preconditions.js'
import { parseUrl, type RequestUrl } from '../../http/url.js'
import type { Doc } from '../../schema/values/documents.js'
import type { ListPage } from '../../service/read/queries.js'
import { isScoped, variesByCaller } from '../../service/rules.js'
import { FIELDS_LIMITS } from '../limits.js'
import type { RestSettings } from '../options.js'
import type { RestRequest } from '../request/rest-request.js'

/** The path as the client sent it, if that is known. */
function wholePath(c: Context, settings: RestSettings, path: string): string | undefined {
  // Express takes the mount path off Node's request, and keeps the original. `app.mount` changes only its copy.
  const { originalUrl, url } = c.env?.incoming ?? {}
  if (typeof originalUrl === 'string') return parseUrl(originalUrl).path
  const sent = typeof url === 'string' ? parseUrl(url).path : undefined
  if (sent?.endsWith(path)) return sent
  return settings.handedOver.has(c.req.raw) ? undefined : path
}

/** A reference to the request's own path: absolute where the whole path is known, and otherwise relative. */
export function selfLink({ c, settings, url: { path, trailingSlash } }: RestRequest): string {
  const whole = settings.relativeLinks ? undefined : wholePath(c, settings, path)
  // Two slashes would begin the name of a host.
  if (whole !== undefined && /^\/[^/\\]/.test(whole)) return whole
  return `${trailingSlash ? '..' : '.'}${path.slice(path.lastIndexOf('/'))}`
}

/** The query of the next page, from a cursor or an offset. Either one already includes `page` and `skip`. */
function nextQuery({ query }: RequestUrl, from: string | number): string {
  const parameters = new URLSearchParams(query)
  parameters.delete('page')
  parameters.delete('skip')
  parameters.set(typeof from === 'string' ? 'after' : 'skip', String(from))
  return parameters.toString()
}

/** `no-content` is REST Layer's older word for it. */
const MINIMAL = /(?:^|,)\s*return\s*=\s*"?(minimal|no-content)"?\s*(?:[;,]|$)/i

const PRIVATE = 'private, no-cache'
/** A cursor holds sort values, and proxies refuse long headers. */
const LONGEST_CURSOR = 2000

function validatorHeaders({ tag, modified }: Validators): HeaderValues {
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

/**
 * A shared cache must not hand one tenant's response to another. A binding's `cacheControl` covers only its own
 * scope, so the scope or find hook of a parent or an embedded resource makes the response private.
 */
export function cacheControlOf({ endpoint, view }: RestRequest): string | undefined {
  const { cacheControl, parent } = endpoint
  const variesElsewhere = view?.embedsVary || (parent && isScoped(parent.rules))
  if (variesElsewhere && !/\b(?:private|no-store)\b(?!=)/i.test(cacheControl ?? '')) return PRIVATE
  return cacheControl ?? (variesByCaller(endpoint) ? PRIVATE : undefined)
}

function readReply(request: RestRequest, json: Json, version: Validators, extra?: HeaderValues): Response {
  const { c } = request
  const headers = Object.assign(validatorHeaders(version), extra)
  const cacheControl = cacheControlOf(request)
  if (cacheControl) headers['Cache-Control'] = cacheControl
  return isCached(parsePreconditions(c.req), version)
    ? c.body(null, 304, headers)
    : send(c, 200, json, headers)
}

function hashOf(json: string, salt = ''): string {
  return createHash('sha1').update(salt).update(json).digest('base64url')
}

/** Applies the request's `fields`, if it has any. */
function withFields({ handler, view }: RestRequest, items: Doc[]): Doc[] | Promise<Doc[]> {
  return view ? handler.embed(items, view, FIELDS_LIMITS) : items
}

export async function itemReply(request: RestRequest, item: Doc): Promise<Response> {
  const { endpoint, view } = request
  const json = toWire((await withFields(request, [item]))[0])
  // Embedded and computed values change while the item stays as it is.
  const derived = view?.derived || endpoint.hooks.afterFind
  return readReply(request, json, derived ? { tag: `${item._etag}.${hashOf(json)}` } : itemValidators(item))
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

export async function pageReply(request: RestRequest, page: ListPage): Promise<Response> {
  const { offset = 0, limit = 0 } = page
  const { c, url } = request
  const { json, tag } = await listOf(c, await withFields(request, page.items), `${page.total} ${page.next}`)
  const headers: HeaderValues = {}
  if (page.total !== undefined) headers['X-Total'] = String(page.total)
  if (offset > 0) headers['X-Offset'] = String(offset)
  // With a limit of 0 the next page is this one, and a client that follows links would never stop.
  if (page.next && limit !== 0) {
    const query = nextQuery(url, page.next.length > LONGEST_CURSOR ? offset + limit : page.next)
    headers.Link = `<${selfLink(request)}?${query}>; rel="next"`
  }
  return readReply(request, json, { tag }, headers)
}

/** The write has been made, so a failure to embed must not look like a failed write, which a client would retry. */
async function showWritten(request: RestRequest, items: Doc[], headers: HeaderValues): Promise<Doc[]> {
  try {
    return await withFields(request, items)
  } catch (error) {
    request.settings.onError(error, request.c)
    headers['X-Fields-Error'] = error instanceof ResourceError ? error.code : 'internal'
    return items.map(({ id, _etag }) => ({ id, _etag }))
  }
}

/** `location` is given for an item that is new. */
export async function writeReply(
  request: RestRequest,
  status: 200 | 201,
  written: Doc | Doc[],
  location?: string,
): Promise<Response> {
  const { c } = request
  const bulk = Array.isArray(written)
  const headers = bulk ? {} : validatorHeaders(itemValidators(written))
  if (location) Object.assign(headers, { Location: location, 'Content-Location': location })
  const preference = MINIMAL.exec(c.req.header('Prefer') ?? '')?.[1]
  if (preference) {
    headers['Preference-Applied'] = `return=${preference.toLowerCase()}`
    return c.body(null, status === 200 ? 204 : status, headers)
  }
  const shown = await showWritten(request, [written].flat(), headers)
  return send(c, status, toWire(bulk ? shown : shown[0]), headers)
}
