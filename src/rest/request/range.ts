/** The Range header, by RFC 9110, section 14. */

import type { HonoRequest } from 'hono'
import { HttpError } from '../../http/http-error.js'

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

/** Undefined for the whole file, which also answers several ranges and what cannot be read. */
export function parseRange(request: HonoRequest, size: number, etag: string): ByteRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(request.header('Range') ?? '') ?? []
  if (request.method !== 'GET' || !continues(request, etag) || !(first || last)) return undefined
  if (first && last && Number(last) < Number(first)) return undefined
  const start = first ? Number(first) : Math.max(0, size - Number(last))
  if (start < size) return { start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 }
  throw new HttpError(416, 'range_not_satisfiable', `the file has ${size} bytes; ask for a range within it`, {
    'Content-Range': `bytes */${size}`,
  })
}
