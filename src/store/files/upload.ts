/** Writes one new version of a file, and makes it the current one with its last byte. */

import { Readable } from 'node:stream'
import type { Engine, FilePreconditions, FileRecord, FileResult, FileStorage } from '../../engine/engine.js'
import { abortError, errorAt } from '../../errors.js'
import { LONGEST_TIMER, withDeadline } from '../../scheduling/deadline.js'
import { kindOf } from '../../schema/values/documents.js'
import { generateId } from '../../schema/values/ids.js'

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
  if (!iterator) {
    const message = `must be a stream of bytes or a Uint8Array, not ${kindOf(source)}`
    throw errorAt('invalid_item', 'stream', message)
  }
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

/**
 * Cuts and joins the bytes of a source into the chunks that are stored. Each chunk is valid until the next is asked
 * for. The source is read only as chunks are taken.
 */
async function* chunksOf(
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
      const message = `must give Uint8Arrays, not ${kindOf(read.value)}; encode text first`
      throw errorAt('invalid_item', 'stream', message)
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

export type FileOperation = (preconditions: FilePreconditions) => Promise<FileResult>

interface Upload {
  readonly id: string
  readonly name: string
  readonly maxBytes: number
  readonly contentType: string | undefined
  readonly signal: AbortSignal | undefined
  /** Runs an operation under the caller's preconditions. */
  guarded(operation: FileOperation): Promise<FileResult>
  /** Throws if the result is a failure. */
  check(result: Pick<FileResult, 'failure'>): void
}

const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -~]*)?$/
const LONGEST_MEDIA_TYPE = 255

export function isMediaType(type: unknown): type is string {
  return typeof type === 'string' && type.length <= LONGEST_MEDIA_TYPE && MEDIA_TYPE.test(type)
}

function checkContentType(type: string): string {
  if (isMediaType(type)) return type
  const message = `must be a media type such as image/png, of at most ${LONGEST_MEDIA_TYPE} characters`
  throw errorAt('invalid_item', 'contentType', message)
}

export async function upload(
  engine: Engine,
  storage: FileStorage,
  source: ByteReader,
  { id, name, maxBytes, signal, guarded, check, ...given }: Upload,
): Promise<FileRecord & { replaced: boolean }> {
  const contentType = checkContentType(given.contentType ?? 'application/octet-stream')
  const versionId = generateId()
  const version = storage.version(id, versionId, name)
  check(await guarded((preconditions) => version.begin(engine.deadline(signal), contentType, preconditions)))
  // If a renewal fails and the lease runs out, the next chunk fails.
  const renew = (): void => void version.lease(engine.deadline()).catch(() => undefined)
  const renewal = setInterval(renew, storage.leaseTime / 4).unref()
  try {
    let size = 0
    let chunks = 0
    for await (const bytes of chunksOf(source, storage.chunkBytes, signal)) {
      if (size + bytes.length > maxBytes)
        throw errorAt('limit_exceeded', name, `can be at most ${maxBytes} bytes`)
      if (!(await version.append(engine.deadline(signal), size, bytes))) check({ failure: 'no_version' })
      size += bytes.length
      chunks++
    }
    const record: FileRecord = { version: versionId, size, contentType, modified: Date.now() }
    const result = await guarded((preconditions) =>
      version.commit(engine.deadline(signal), record, chunks, preconditions),
    )
    check(result)
    return { ...record, replaced: result.replaced ?? false }
  } catch (error) {
    await version.release(true)
    throw error
  } finally {
    clearInterval(renewal)
  }
}
