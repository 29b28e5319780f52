/** `handler.files`. */

import { errorAt } from '../../errors.js'
import { type Abortable, parseCallOptions } from '../call-options.js'
import type { Collection } from '../collection.js'
import type { FileOptions } from './files.js'
import { discard } from './upload.js'

type ByteSource = ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | Uint8Array

export interface StoredFile<Size = number> {
  stream: ReadableStream<Uint8Array>
  /** Of the whole file, whatever the range. Null for one that is still being written. */
  size: Size
  contentType: string
}

type Range = Abortable & {
  /** The positions of the first and the last byte, from 0, as in `fs.createReadStream`. */
  start?: number | undefined
  end?: number | undefined
}

export interface FileCalls<Name extends string> {
  /**
   * Stores a file. The earlier one stays until the last byte has arrived, and stays if this fails.
   * A failure closes the source.
   *
   * @example
   * await handler.files.write(id, 'avatar', new Blob([png]).stream(), { contentType: 'image/png' })
   */
  write(
    id: string,
    name: Name,
    source: ByteSource,
    options?: Abortable & { contentType?: string | undefined },
  ): Promise<{ size: number; contentType: string }>
  /** Null if the item or the file is missing. */
  read(id: string, name: Name, options?: Range & { follow?: false | undefined }): Promise<StoredFile | null>
  /** With `follow`, a file that is being written comes as it arrives. */
  read(
    id: string,
    name: Name,
    options: Range & { follow: boolean | undefined },
  ): Promise<StoredFile<number | null> | null>
  delete(id: string, name: Name, options?: Abortable): Promise<void>
}

function optionsOf(call: string, options: unknown): FileOptions {
  return parseCallOptions(`files.${call}`, options) as Abortable
}

function rangeOf(options: unknown): FileOptions {
  const parsed = optionsOf('read', options)
  const { start = 0, end = Number.MAX_SAFE_INTEGER } = parsed
  if (!Number.isSafeInteger(start) || start < 0)
    throw errorAt('invalid_query', 'start', 'must be a whole number of 0 or more')
  if (!Number.isSafeInteger(end) || end < start)
    throw errorAt('invalid_query', 'end', 'must be a whole number, and not below start')
  return parsed
}

export function fileCallsOf({ files, track }: Collection): Record<keyof FileCalls<string>, unknown> {
  return {
    write: (id: string, name: string, source: unknown, options?: unknown) =>
      track(async () => {
        const { size, contentType } = await files.write(id, name, source, optionsOf('write', options))
        return { size, contentType }
      }).catch((error: unknown) => {
        discard(source)
        throw error
      }),
    read: (id: string, name: string, options?: unknown) =>
      track(() => files.read(id, name, rangeOf(options))),
    delete: (id: string, name: string, options?: unknown) =>
      track(() => files.delete(id, name, optionsOf('delete', options))),
  }
}
