/** Writes one new version of a file, and makes it the current one with its last byte. */

import type { Engine, FilePreconditions, FileRecord, FileResult, FileStorage } from '../../engine/engine.js'
import { errorAt } from '../../errors.js'
import { generateId } from '../../schema/values/ids.js'
import { type ByteReader, chunksOf } from './chunks.js'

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
  throw errorAt(
    'invalid_item',
    'contentType',
    `must be a media type such as image/png, of at most ${LONGEST_MEDIA_TYPE} characters`,
  )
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
