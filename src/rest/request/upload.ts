/** The body of a request as the bytes of a file. */

import type { Context } from 'hono'
import { bodyChunks, checkCoding, checkSize, declaredSize, mediaTypeOf } from '../../http/body.js'
import { HttpError } from '../../http/http-error.js'

function broken(): HttpError {
  return new HttpError(
    400,
    'malformed_request',
    'the body ended before it was complete, so nothing was written',
  )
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
    throw error instanceof HttpError ? error : broken()
  }
  if (size < (declared ?? 0)) throw broken()
}

export function uploadOf(c: Context, most: number): AsyncIterable<Uint8Array> {
  checkCoding(c)
  if (mediaTypeOf(c) === 'multipart/form-data') {
    throw new HttpError(
      415,
      'unsupported_media_type',
      'send the file itself as the body, not a form that holds it',
    )
  }
  if (c.req.header('Content-Range')) {
    throw new HttpError(400, 'malformed_request', 'a file is written whole; leave Content-Range out')
  }
  const declared = declaredSize(c)
  checkSize(declared ?? 0, most)
  // What is left of such a body would be stored as an empty file.
  if (c.env?.incoming?.readableDidRead || c.req.raw.bodyUsed) {
    throw new Error('middleware has read the body of an upload; keep body parsers off the routes of files')
  }
  return counted(c.req.raw.body, most, declared)
}
