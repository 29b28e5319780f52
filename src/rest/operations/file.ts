/** GET, PUT and DELETE of an item's file. */

import type { Context, HonoRequest } from 'hono'
import { ResourceError } from '../../errors.js'
import { bodyChunks, checkCoding, checkSize, declaredSize, mediaTypeOf } from '../../http/body.js'
import { cutOnFailure } from '../../http/bun-server.js'
import { type HeaderValues, HttpError, malformedRequest, unsupportedMedia } from '../../http/failures.js'
import { flag } from '../../http/parameters.js'
import type { Validators } from '../../http/preconditions.js'
import { checkPreconditions, isCached, isConditional, parsePreconditions } from '../../http/preconditions.js'
import type { Operations } from '../../http/router.js'
import type { FileRecord, FoundFile, OpenFile } from '../../service/files.js'
import type { RestRequest } from '../request/rest-request.js'
import { cacheControlOf } from './replies.js'

/** Both ends count. */
interface ByteRange {
  readonly start: number
  readonly end: number
}

/**
 * Whether the bytes that the client has are those of this tag. A date is too coarse to prove that. A tag that a
 * proxy has changed stands for compressed bytes, to which a range of the file cannot be joined.
 */
function continues(request: HonoRequest, etag: string): boolean {
  const match = request.header('If-Match') ?? '*'
  const compressed = match.includes(etag.slice(0, -1)) && !match.includes(etag)
  return !compressed && (request.header('If-Range') ?? etag) === etag
}

/** RFC 9110, section 14. Undefined for the whole file, which also answers several ranges and what cannot be read. */
function parseRange(request: HonoRequest, size: number, etag: string): ByteRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(request.header('Range') ?? '') ?? []
  if (request.method !== 'GET' || !continues(request, etag) || !(first || last)) return undefined
  if (first && last && Number(last) < Number(first)) return undefined
  const start = first ? Number(first) : Math.max(0, size - Number(last))
  if (start < size) return { start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 }
  throw new HttpError(416, 'range_not_satisfiable', `the file has ${size} bytes; ask for a range within it`, {
    'Content-Range': `bytes */${size}`,
  })
}

/** Types that hold no script. A browser goes by the last type of a list, so a comma rules a text out. */
const PASSIVE = /^(?:image\/(?:png|jpeg|gif|webp|avif)|(?:audio|video)\/[\w.-]+|text\/plain)(?: *;[^,]*)?$/i
/** Another page of the origin could load these by a script tag, or as a worker. */
const SCRIPT = /(?:java|ecma|j|live)script|wasm/i

function fileValidators({ version, modified }: FileRecord): Validators {
  return { tag: version, modified: new Date(modified) }
}

/** The tag is strong, as ranges need. */
function fileHeaders({ version, modified }: FileRecord): HeaderValues {
  return { ETag: `"${version}"`, 'Last-Modified': new Date(modified).toUTCString() }
}

/** Whatever the file holds, these keep it from running in the origin of the API. */
function contentHeaders({ url }: RestRequest, { contentType }: FoundFile): HeaderValues {
  return {
    'Content-Type': SCRIPT.test(contentType) ? 'application/octet-stream' : contentType,
    'Content-Disposition': `${PASSIVE.test(contentType) ? 'inline' : 'attachment'}; filename="${url.file}"`,
    'Content-Security-Policy': "sandbox; default-src 'none'; img-src 'self'; media-src 'self'",
    'X-Content-Type-Options': 'nosniff',
  }
}

/** Gives undefined if the file has gone since it was found. */
async function fileReply(
  request: RestRequest,
  file: FoundFile,
  open: OpenFile,
): Promise<Response | undefined> {
  const { c } = request
  const send = async (status: 200 | 206, headers: HeaderValues, range = {}) => {
    const all = { ...headers, ...contentHeaders(request, file) }
    if (c.req.method === 'HEAD') return c.body(null, status, all)
    const stream = await open(range)
    return stream && c.body(cutOnFailure(c, stream), status, all)
  }
  if (file.size === null) return send(200, { 'Cache-Control': 'no-store' })
  const validators = { ...fileHeaders(file), 'Cache-Control': cacheControlOf(request) ?? 'no-cache' }
  if (isCached(parsePreconditions(c.req), fileValidators(file))) return c.body(null, 304, validators)
  const headers = { ...validators, 'Accept-Ranges': 'bytes' }
  const range = parseRange(c.req, file.size, `"${file.version}"`)
  if (!range) return send(200, { ...headers, 'Content-Length': String(file.size) })
  const { start, end } = range
  const part = {
    'Content-Length': String(end - start + 1),
    'Content-Range': `bytes ${start}-${end}/${file.size}`,
  }
  return send(206, { ...headers, ...part }, range)
}

function incompleteBody(): HttpError {
  return malformedRequest('the body ended before it was complete, so nothing was written')
}

async function* counted(
  body: ReadableStream<Uint8Array> | null,
  most: number,
  declared: number | undefined,
): AsyncGenerator<Uint8Array> {
  let size = 0
  try {
    for await (const chunk of bodyChunks(body)) {
      size += chunk.length
      checkSize(size, most)
      yield chunk
    }
  } catch (error) {
    throw error instanceof HttpError ? error : incompleteBody()
  }
  if (size < (declared ?? 0)) throw incompleteBody()
}

/** The body of a request as the bytes of a file. */
function uploadOf(c: Context, most: number): AsyncIterable<Uint8Array> {
  checkCoding(c)
  if (mediaTypeOf(c) === 'multipart/form-data') {
    throw unsupportedMedia('send the file itself as the body, not a form that holds it')
  }
  if (c.req.header('Content-Range')) {
    throw malformedRequest('a file is written whole; leave Content-Range out')
  }
  const declared = declaredSize(c)
  checkSize(declared ?? 0, most)
  // What is left of such a body would be stored as an empty file.
  if (c.env?.incoming?.readableDidRead || c.req.raw.bodyUsed) {
    throw new Error('middleware has read the body of an upload; keep body parsers off the routes of files')
  }
  return counted(c.req.raw.body, most, declared)
}

function noFile({ url }: RestRequest): ResourceError {
  const name = JSON.stringify(url.file.slice(0, 100))
  return new ResourceError('not_found', `there is no file ${name} on that item`)
}

/** Fails with `not_found` for a name that the resource does not declare. */
function maxBytesOf(request: RestRequest): number {
  const most = request.endpoint.model.files.get(request.url.file)
  if (most === undefined) throw noFile(request)
  return most
}

function expectationOf({ c }: RestRequest): ((current: FileRecord | undefined) => void) | undefined {
  const preconditions = parsePreconditions(c.req)
  if (!isConditional(preconditions)) return undefined
  return (current) => checkPreconditions(preconditions, current && fileValidators(current))
}

async function download(request: RestRequest): Promise<Response> {
  const { handler, url, parameters } = request
  maxBytesOf(request)
  const reply = await handler.files.read(url.id, url.file, flag(parameters, 'follow'), (file, open) =>
    fileReply(request, file, open),
  )
  if (!reply) throw noFile(request)
  return reply
}

async function upload(request: RestRequest): Promise<Response> {
  const { c, handler, url } = request
  const source = uploadOf(c, maxBytesOf(request))
  const options = { expect: expectationOf(request), contentType: c.req.header('Content-Type') }
  const written = await handler.files.write(url.id, url.file, source, options)
  return c.body(null, written.replaced ? 204 : 201, fileHeaders(written))
}

async function remove(request: RestRequest): Promise<Response> {
  const { c, handler, url } = request
  maxBytesOf(request)
  await handler.files.delete(url.id, url.file, { expect: expectationOf(request) })
  return c.body(null, 204)
}

export const FILE_OPERATIONS: Operations<RestRequest> = {
  GET: { parameters: ['follow'], run: download },
  PUT: { parameters: [], run: upload },
  DELETE: { parameters: [], run: remove },
}
