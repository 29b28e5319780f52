/** The Range header, by RFC 9110, section 14. */
import type { HonoRequest } from 'hono'
import { Refusal } from '../refusal.js'

/** Both ends count. */
interface ByteRange {
  readonly start: number
  readonly end: number
}

/** Undefined for the whole file, which also answers several ranges and what cannot be read. */
export function parseRange(request: HonoRequest, size: number, etag: string): ByteRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(request.header('Range') ?? '') ?? []
  // A date in If-Range is too coarse to prove that two ranges are of one version.
  const current = (request.header('If-Range') ?? etag) === etag
  if (request.method !== 'GET' || !current || !(first || last)) return undefined
  if (first && last && Number(last) < Number(first)) return undefined
  const start = first ? Number(first) : Math.max(0, size - Number(last))
  if (start < size) return { start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 }
  throw new Refusal(416, 'range_not_satisfiable', `the file has ${size} bytes; ask for a range within it`, {
    'Content-Range': `bytes */${size}`,
  })
}
