/** The calls on the files of a resource's items. */

import { type FileOutcome, type FileRecord, fileStep, recordsOf, Version } from '../../engine/files.js'
import { errorAt, notFoundError, ResourceError } from '../../errors.js'
import type { Activity } from '../../scheduling/active-calls.js'
import { canExist } from '../../schema/ids.js'
import { suggest } from '../../schema/names.js'
import type { ItemVersion } from '../call-options.js'
import { observe } from '../diagnostics.js'
import type { Shards } from '../partitions.js'
import { RACED } from '../write/contention.js'
import { type Tap, tapOf } from './chunks.js'
import { Download } from './download.js'
import { type GuardedStep, upload } from './upload.js'

export interface FileConditions {
  readonly signal?: AbortSignal | undefined
  /** Forbids the call by throwing. The items that it gives must still be so when the call takes effect. */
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
  readonly #shards: Shards
  readonly #track: Activity['track']

  constructor(shards: Shards, track: Activity['track']) {
    this.#shards = shards
    this.#track = track
  }

  /** Also refuses a name that is not declared. */
  #maxBytes(name: string): number {
    const { files, name: resource } = this.#shards.model
    const most = files.get(name)
    if (most !== undefined) return most
    throw errorAt(
      'invalid_query',
      String(name),
      `is not in the files of ${resource}; ${suggest(String(name), files.keys())}`,
    )
  }

  /** Makes a step on the conditions, and again while what they saw has changed. */
  #guarded(
    id: string,
    name: string,
    { guard, expect, signal }: FileConditions,
    step: GuardedStep,
  ): Promise<FileOutcome> {
    const attempt = async (): Promise<FileOutcome | typeof RACED> => {
      const witnesses = await guard?.()
      const current = expect && (await this.list(id, signal)).get(name)
      expect?.(current)
      const outcome = await step({ witnesses, previous: expect && (current?.version ?? '') })
      return outcome.refused === 'changed' ? RACED : outcome
    }
    return canExist(id)
      ? this.#shards.of(id).contention.settle(id, attempt, signal)
      : Promise.resolve({ refused: 'missing' })
  }

  #check({ refused }: FileOutcome, id: string, name: string): void {
    if (refused === 'missing') throw notFoundError(this.#shards.model, id)
    if (refused === 'absent') throw new ResourceError('not_found', `the item has no file "${name}"`)
    if (refused === 'gone') {
      const cause = 'its item was deleted, or Redis lost touch with it for too long'
      throw new ResourceError('not_found', `the upload of "${name}" is gone: ${cause}; nothing was written`)
    }
  }

  /** The stored files by name. An item that is missing has none. */
  async list(id: string, signal?: AbortSignal): Promise<Map<string, FileRecord>> {
    const binding = this.#shards.of(id)
    return recordsOf(await fileStep(binding.table, binding.deadline(signal), 'list', { id }))
  }

  async find(id: string, name: string, conditions: FileConditions = {}): Promise<FoundFile | undefined> {
    this.#maxBytes(name)
    const binding = this.#shards.of(id)
    const follow = conditions.follow ? name : undefined
    const outcome = await this.#guarded(id, name, conditions, (terms) =>
      fileStep(binding.table, binding.deadline(conditions.signal), 'list', { id, follow, ...terms }),
    )
    const [stored, growing] = [recordsOf(outcome).get(name), outcome.upload]
    // An upload that began before the stored one did may be a dead writer's.
    return growing && growing.version > (stored?.version ?? '') ? { ...growing, size: null } : stored
  }

  /** Gives undefined if that version has gone since it was found. */
  async open(
    id: string,
    file: FoundFile,
    conditions: FileConditions = {},
  ): Promise<ReadableStream<Uint8Array> | undefined> {
    const { start = 0, end = Number.POSITIVE_INFINITY, signal } = conditions
    const version = new Version(this.#shards.of(id).table, id, file.version)
    const download = new Download(version, { start, stop: Math.min(end + 1, file.size ?? end + 1) }, signal)
    return (await download.open(file.size === null)) ? download.stream(this.#track) : undefined
  }

  /** `use` gives undefined if the file that it got has gone, and then gets the one that took its place. */
  async withFile<T>(
    id: string,
    name: string,
    conditions: FileConditions,
    use: (file: FoundFile) => Promise<T | undefined>,
  ): Promise<T | null> {
    for (let lost: string | undefined; ; ) {
      const file = await this.find(id, name, conditions)
      if (!file) return null
      if (file.version === lost)
        throw new ResourceError(
          'unavailable',
          `the bytes of "${name}" are missing from Redis; write the file again`,
        )
      const result = await use(file)
      if (result !== undefined) return result
      lost = file.version
    }
  }

  read(
    id: string,
    name: string,
    conditions: FileConditions = {},
  ): Promise<{ stream: ReadableStream<Uint8Array>; size: number | null; contentType: string } | null> {
    return observe(this.#shards, 'files.read', () =>
      this.withFile(id, name, conditions, async (file) => {
        const stream = await this.open(id, file, conditions)
        return stream && { stream, size: file.size, contentType: file.contentType }
      }),
    )
  }

  async #upload(
    id: string,
    name: string,
    tap: Tap,
    conditions: FileConditions,
  ): Promise<FileRecord & { replaced: boolean }> {
    const most = this.#maxBytes(name)
    const { signal, contentType } = conditions
    return upload(this.#shards.of(id), tap, {
      id,
      name,
      most,
      signal,
      contentType,
      settle: (step) => this.#guarded(id, name, conditions, step),
      check: (outcome) => this.#check(outcome, id, name),
    })
  }

  write(
    id: string,
    name: string,
    source: unknown,
    conditions: FileConditions = {},
  ): Promise<FileRecord & { replaced: boolean }> {
    return observe(this.#shards, 'files.write', async () => {
      const tap = tapOf(source)
      return this.#upload(id, name, tap, conditions).catch((error: unknown) => {
        tap.close()
        throw error
      })
    })
  }

  delete(id: string, name: string, conditions: FileConditions = {}): Promise<void> {
    return observe(this.#shards, 'files.delete', async () => {
      this.#maxBytes(name)
      const binding = this.#shards.of(id)
      const outcome = await this.#guarded(id, name, conditions, (terms) =>
        fileStep(binding.table, binding.deadline(conditions.signal), 'remove', { id, name, ...terms }),
      )
      this.#check(outcome, id, name)
    })
  }
}
