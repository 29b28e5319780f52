/** Sends a file so that, whatever it holds, it cannot run in the origin of the API. */

import { cutOnFailure } from '../../http/bun-server.js'
import type { HeaderValues } from '../../http/http-error.js'
import type { Validators } from '../../http/preconditions.js'
import { isCached, parsePreconditions } from '../../http/preconditions.js'
import type { FileRecord, FoundFile, OpenFile } from '../../service/files.js'
import { parseRange } from '../request/range.js'
import type { RestRequest } from '../request/rest-request.js'
import { cacheControlOf } from './replies.js'

/** Types that hold no script. A browser goes by the last type of a list, so a comma rules a text out. */
const PASSIVE = /^(?:image\/(?:png|jpeg|gif|webp|avif)|(?:audio|video)\/[\w.-]+|text\/plain)(?: *;[^,]*)?$/i
/** Another page of the origin could load these by a script tag, or as a worker. */
const SCRIPT = /(?:java|ecma|j|live)script|wasm/i

export function fileValidators({ version, modified }: FileRecord): Validators {
  return { tag: version, modified: new Date(modified) }
}

/** The tag is strong, as ranges need. */
export function fileHeaders({ version, modified }: FileRecord): HeaderValues {
  return { ETag: `"${version}"`, 'Last-Modified': new Date(modified).toUTCString() }
}

function contentHeaders({ url }: RestRequest, { contentType }: FoundFile): HeaderValues {
  return {
    'Content-Type': SCRIPT.test(contentType) ? 'application/octet-stream' : contentType,
    'Content-Disposition': `${PASSIVE.test(contentType) ? 'inline' : 'attachment'}; filename="${url.file}"`,
    'Content-Security-Policy': "sandbox; default-src 'none'; img-src 'self'; media-src 'self'",
    'X-Content-Type-Options': 'nosniff',
  }
}

/** Gives undefined if the file has gone since it was found. */
export async function fileReply(
  request: RestRequest,
  file: FoundFile,
  open: OpenFile,
): Promise<Response | undefined> {
  const { c } = request
  const send = async (
    status: 200 | 206,
    headers: HeaderValues,
    range = {},
  ): Promise<Response | undefined> => {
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
