/** The calls on the files of a resource's items. */

import type { FileRecord, FileResult, FileStorage, ItemVersion } from '../../engine/engine.js'
import { errorAt, notFoundError, ResourceError } from '../../errors.js'
import type { ActiveCalls } from '../../scheduling/active-calls.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { suggest } from '../../schema/names.js'
import { canExist } from '../../schema/values/ids.js'
import { observe } from '../diagnostics.js'
import type { Partitions } from '../partitions.js'
import { CONFLICT, type Contention } from '../write/contention.js'
import { Download } from './download.js'
import { byteReaderOf, type FileOperation, upload } from './upload.js'

export interface FileOptions {
  readonly signal?: AbortSignal | undefined
  /** Forbids the call by throwing. The items that it returns must be unchanged when the call takes effect. */
  readonly guard?: (() => Promise<ItemVersion[]>) | undefined
  /** Sees the file that a write would replace or delete, and forbids that by throwing. */
  readonly expect?: ((current: FileRecord | undefined) => void) | undefined
  readonly contentType?: string | undefined
  readonly start?: number | undefined
  /** The position of the last byte. */
  readonly end?: number | undefined
  readonly follow?: boolean | undefined
}

/** A file that is still being written has no size yet. */
export type FoundFile = FileRecord | (Pick<FileRecord, 'version' | 'contentType'> & { readonly size: null })

export class Files {
  constructor(
    private readonly partitions: Partitions,
    private readonly contention: Contention,
    private readonly track: ActiveCalls['track'],
  ) {}

  #storageOf(id: string): FileStorage {
    return this.partitions.of(id).files
  }

  #deadline(signal: AbortSignal | undefined): Deadline {
    return this.partitions.engine.deadline(signal)
  }

  /** Also refuses a name that is not declared. */
  #maxBytes(name: string): number {
    const { files, name: resource } = this.partitions.model
    const maxBytes = files.get(name)
    if (maxBytes !== undefined) return maxBytes
    const message = `is not in the files of ${resource}; ${suggest(String(name), files.keys())}`
    throw errorAt('invalid_query', String(name), message)
  }

  /** Runs the caller's checks and then the operation. If what they saw has changed in between, it starts again. */
  #guarded(
    id: string,
    name: string,
    { guard, expect, signal }: FileOptions,
    operation: FileOperation,
  ): Promise<FileResult> {
    const attempt = async (): Promise<FileResult | typeof CONFLICT> => {
      const dependsOn = await guard?.()
      const current = expect && (await this.list(id, signal)).get(name)
      expect?.(current)
      const result = await operation({ dependsOn, previous: expect && (current?.version ?? '') })
      return result.failure === 'changed' ? CONFLICT : result
    }
    return canExist(id)
      ? this.contention.run(id, attempt, signal)
      : Promise.resolve({ failure: 'no_item', files: new Map() })
  }

  #check({ failure }: Pick<FileResult, 'failure'>, id: string, name: string): void {
    if (failure === 'no_item') throw notFoundError(this.partitions.model, id)
    if (failure === 'no_file') throw new ResourceError('not_found', `the item has no file "${name}"`)
    if (failure === 'no_version') {
      const cause = 'its item was deleted, or Redis lost touch with it for too long'
      throw new ResourceError('not_found', `the upload of "${name}" is gone: ${cause}; nothing was written`)
    }
  }

  /** The stored files by name. An item that is missing has none. */
  async list(id: string, signal?: AbortSignal): Promise<Map<string, FileRecord>> {
    return (await this.#storageOf(id).list(this.#deadline(signal), id)).files
  }

  async find(id: string, name: string, options: FileOptions = {}): Promise<FoundFile | undefined> {
    this.#maxBytes(name)
    const follow = options.follow ? name : undefined
    const { files, upload: growing } = await this.#guarded(id, name, options, (preconditions) =>
      this.#storageOf(id).list(this.#deadline(options.signal), id, { follow, ...preconditions }),
    )
    const stored = files.get(name)
    // An upload that began before the stored one did may belong to a writer that has died.
    return growing && growing.version > (stored?.version ?? '') ? { ...growing, size: null } : stored
  }

  /** Returns undefined if that version has gone since it was found. */
  async open(
    id: string,
    file: FoundFile,
    options: FileOptions = {},
  ): Promise<ReadableStream<Uint8Array> | undefined> {
    const { start = 0, end = Number.POSITIVE_INFINITY, signal } = options
    const storage = this.#storageOf(id)
    const range = { start, stop: Math.min(end + 1, file.size ?? end + 1) }
    const version = storage.version(id, file.version)
    const download = new Download(this.partitions.engine, storage, version, range, signal)
    return (await download.open(file.size === null)) ? download.stream(this.track) : undefined
  }

  /** If `use` returns undefined because its file has gone, it is called again with the file that replaced it. */
  async withFile<T>(
    id: string,
    name: string,
    options: FileOptions,
    use: (file: FoundFile) => Promise<T | undefined>,
  ): Promise<T | null> {
    for (let lost: string | undefined; ; ) {
      const file = await this.find(id, name, options)
      if (!file) return null
      if (file.version === lost) {
        const message = `the bytes of "${name}" are missing from Redis; write the file again`
        throw new ResourceError('unavailable', message)
      }
      const result = await use(file)
      if (result !== undefined) return result
      lost = file.version
    }
  }

  read(
    id: string,
    name: string,
    options: FileOptions = {},
  ): Promise<{ stream: ReadableStream<Uint8Array>; size: number | null; contentType: string } | null> {
    return observe(this.partitions, 'files.read', () =>
      this.withFile(id, name, options, async (file) => {
        const stream = await this.open(id, file, options)
        return stream && { stream, size: file.size, contentType: file.contentType }
      }),
    )
  }

  write(
    id: string,
    name: string,
    source: unknown,
    options: FileOptions = {},
  ): Promise<FileRecord & { replaced: boolean }> {
    return observe(this.partitions, 'files.write', async () => {
      const bytes = byteReaderOf(source)
      try {
        return await upload(this.partitions.engine, this.#storageOf(id), bytes, {
          id,
          name,
          maxBytes: this.#maxBytes(name),
          signal: options.signal,
          contentType: options.contentType,
          guarded: (operation) => this.#guarded(id, name, options, operation),
          check: (result) => this.#check(result, id, name),
        })
      } catch (error) {
        bytes.close()
        throw error
      }
    })
  }

  delete(id: string, name: string, options: FileOptions = {}): Promise<void> {
    return observe(this.partitions, 'files.delete', async () => {
      this.#maxBytes(name)
      const result = await this.#guarded(id, name, options, (preconditions) =>
        this.#storageOf(id).delete(this.#deadline(options.signal), id, name, preconditions),
      )
      this.#check(result, id, name)
    })
  }
}
