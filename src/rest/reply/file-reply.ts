/** Sends a file so that, whatever it holds, it cannot run in the origin of the API. */
import type { FileRecord } from '../../engine/engine.js'
import type { FoundFile } from '../../store/files/files.js'
import type { Exchange } from '../operations/exchange.js'
import type { HeaderValues } from '../refusal.js'
import { isCached, parseConditions, type Version } from '../request/conditions.js'
import { parseRange } from '../request/range.js'
import { cutOnFailure } from './bun-server.js'
import { cacheControlOf } from './replies.js'

/** Types that hold no script. A browser goes by the last type of a list, so a comma rules a text out. */
const PASSIVE = /^(?:image\/(?:png|jpeg|gif|webp|avif)|(?:audio|video)\/[\w.-]+|text\/plain)(?: *;[^,]*)?$/i
/** Another page of the origin could load these by a script tag, or as a worker. */
const SCRIPT = /(?:java|ecma|j|live)script|wasm/i

export function fileVersion({ version, modified }: FileRecord): Version {
  return { tag: version, modified: new Date(modified) }
}

/** The tag is strong, as ranges need. */
export function fileValidators({ version, modified }: FileRecord): HeaderValues {
  return { ETag: `"${version}"`, 'Last-Modified': new Date(modified).toUTCString() }
}

function contentHeaders({ target }: Exchange, { contentType }: FoundFile): HeaderValues {
  return {
    'Content-Type': SCRIPT.test(contentType) ? 'application/octet-stream' : contentType,
    'Content-Disposition': `${PASSIVE.test(contentType) ? 'inline' : 'attachment'}; filename="${target.file}"`,
    'Content-Security-Policy': "sandbox; default-src 'none'; img-src 'self'; media-src 'self'",
    'X-Content-Type-Options': 'nosniff',
  }
}

/** Gives undefined if the file has gone since it was found. */
export async function fileReply(exchange: Exchange, file: FoundFile): Promise<Response | undefined> {
  const { c, endpoint, target } = exchange
  const send = async (
    status: 200 | 206,
    headers: HeaderValues,
    range = {},
  ): Promise<Response | undefined> => {
    const all = { ...headers, ...contentHeaders(exchange, file) }
    if (c.req.method === 'HEAD') return c.body(null, status, all)
    const stream = await endpoint.collection.files.open(target.id, file, {
      ...range,
      signal: c.req.raw.signal,
    })
    return stream && c.body(cutOnFailure(c, stream), status, all)
  }
  if (file.size === null) return send(200, { 'Cache-Control': 'no-store' })
  const validators = { ...fileValidators(file), 'Cache-Control': cacheControlOf(exchange) ?? 'no-cache' }
  if (isCached(parseConditions(c.req), fileVersion(file))) return c.body(null, 304, validators)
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
