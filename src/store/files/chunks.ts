/** Cuts and joins the bytes of a source into the chunks that are stored. */

import { Readable } from 'node:stream'
import { abortError, errorAt } from '../../errors.js'
import { LONGEST_TIMER, withDeadline } from '../../scheduling/deadline.js'
import { kindOf } from '../../schema/values/documents.js'

export interface ByteReader {
  next(): Promise<{ done?: boolean; value?: unknown }>
  /** It does not wait: a source may be stuck in a read. */
  close(): void
}

/** In milliseconds: how long bytes wait for more to fill their chunk. A download cannot see them meanwhile. */
const LINGER = 20
const LINGERED = Symbol('lingered')

function ignore(): void {}

/** Recognises a stream by its methods, since the `readable-stream` package has classes of its own. */
function isNodeStream(source: unknown): source is Readable {
  const { on, destroy } = Object(source) as Partial<Readable>
  return typeof on === 'function' && typeof destroy === 'function'
}

/** To destroy a server's request would close the connection that must carry the error response. */
function isServerRequest(stream: Readable): boolean {
  return 'socket' in stream && 'method' in stream && typeof stream.method === 'string'
}

/** Closes a stream that will not be read, or not any further. Its iterator would do so only between reads. */
export function discard(source: unknown): void {
  if (source instanceof ReadableStream) source.cancel().catch(ignore)
  else if (isNodeStream(source) && !isServerRequest(source)) source.on('error', ignore).destroy()
}

export function byteReaderOf(source: unknown): ByteReader {
  if (source instanceof Uint8Array) return byteReaderOf(Readable.from([source]))
  if (source instanceof ReadableStream) {
    if (source.locked) throw errorAt('invalid_item', 'stream', 'is locked: something else is reading it')
    const reader = source.getReader()
    return { next: () => reader.read(), close: () => void reader.cancel().catch(ignore) }
  }
  const iterator = (source as Partial<AsyncIterable<unknown>> | null)?.[Symbol.asyncIterator]?.()
  if (!iterator)
    throw errorAt(
      'invalid_item',
      'stream',
      `must be a stream of bytes or a Uint8Array, not ${kindOf(source)}`,
    )
  if (isNodeStream(source)) {
    if (source.readableEnded)
      throw errorAt('invalid_item', 'stream', 'was already read to its end; open it anew')
    // Until the first read nothing listens, so an error would end the process. That read throws it.
    source.on('error', ignore)
  }
  const close = async (): Promise<void> => {
    discard(source)
    await iterator.return?.()
  }
  return { next: async () => iterator.next(), close: () => void close().catch(ignore) }
}

/** Each chunk is valid until the next is asked for. The source is read only as chunks are taken. */
export async function* chunksOf(
  bytes: ByteReader,
  chunkBytes: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<Buffer, void> {
  const buffer = Buffer.allocUnsafe(chunkBytes)
  let length = 0
  let due = 0
  for (let next = bytes.next(); ; ) {
    const at = length > 0 ? due : performance.now() + LONGEST_TIMER
    const read = await withDeadline({ at, signal }, next, () => LINGERED).catch((error: unknown) => {
      if (error !== LINGERED) throw error
    })
    if (signal?.aborted) throw abortError(false)
    if (!read || read.done) {
      if (length > 0) yield buffer.subarray(0, length)
      length = 0
      if (read) return
      continue
    }
    if (!(read.value instanceof Uint8Array)) {
      throw errorAt(
        'invalid_item',
        'stream',
        `must give Uint8Arrays, not ${kindOf(read.value)}; encode text first`,
      )
    }
    for (let rest = read.value; rest.length > 0; ) {
      if (length === 0) due = performance.now() + LINGER
      const part = rest.subarray(0, chunkBytes - length)
      buffer.set(part, length)
      length += part.length
      rest = rest.subarray(part.length)
      if (length < chunkBytes && performance.now() < due) continue
      yield buffer.subarray(0, length)
      length = 0
    }
    next = bytes.next()
  }
}
