/** Streams one version of a file, at the pace of its reader. */

import type { Engine, FileStorage, FileVersion } from '../../engine/engine.js'
import { ResourceError } from '../../errors.js'
import type { ActiveCalls } from '../../scheduling/active-calls.js'
import { hasEnded } from '../../scheduling/deadline.js'
import { waitToRetry } from '../../scheduling/retry.js'

export interface ByteRange {
  readonly start: number
  /** Just past the last byte. For a file that is being written it may be infinite. */
  readonly stop: number
}

/** A read takes the bytes of two full chunks, in at most this many smaller ones. */
const MAX_PER_FETCH = 32

function goneError(): ResourceError {
  const cause = 'the file was deleted or replaced, or its upload failed, while it was being read'
  return new ResourceError('not_found', `${cause}; read it again`)
}

export class Download {
  #position: number
  #stop: number
  #count = 2
  #ready: Buffer[] = []
  #leasedAt: number | undefined
  #cancelled = false

  constructor(
    private readonly engine: Engine,
    private readonly storage: FileStorage,
    private readonly version: FileVersion,
    { start, stop }: ByteRange,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.#position = start
    this.#stop = stop
  }

  get #fetched(): boolean {
    return this.#position >= this.#stop
  }

  /** Returns false if nothing more is stored. */
  async #fetch(): Promise<boolean> {
    const deadline = this.engine.deadline(this.signal)
    const chunks = await this.version.read(deadline, this.#position, this.#count)
    let largest = 1
    for (const { at, bytes } of chunks) {
      if (this.#fetched) break
      if (at > this.#position) throw goneError()
      if (!bytes) this.#stop = at
      else {
        const part = bytes.subarray(this.#position - at, Math.min(bytes.length, this.#stop - at))
        this.#ready.push(part)
        this.#position += part.length
        largest = Math.max(largest, bytes.length)
      }
    }
    this.#count = Math.min(MAX_PER_FETCH, 2 * this.#count, Math.ceil((2 * this.storage.chunkBytes) / largest))
    return chunks.length > 0
  }

  /**
   * Takes a lease, which keeps the version when the file is replaced. Returns false if it is gone. A replica has no
   * leases.
   */
  async #lease(): Promise<boolean> {
    if (this.engine.isReadOnly() || this.#cancelled) return true
    this.#leasedAt = performance.now()
    return this.version.lease(this.engine.deadline(this.signal))
  }

  async #release(): Promise<void> {
    const leased = this.#leasedAt !== undefined
    this.#leasedAt = undefined
    if (leased) await this.version.release()
  }

  /** Reads the first bytes, which for a small file are all. Returns false if the version has gone. */
  async open(growing: boolean): Promise<boolean> {
    if (this.#fetched) return true
    const found = await this.#fetch()
    return (found || growing) && (this.#fetched || (await this.#lease()))
  }

  async #renew(): Promise<void> {
    const stale = performance.now() - (this.#leasedAt ?? 0) > this.storage.leaseTime / 4
    if (stale && !(await this.#lease())) throw goneError()
  }

  async #fetchMore(): Promise<void> {
    await this.#renew()
    let stallDeadline = this.engine.deadline(this.signal)
    for (let tries = 0, seen = 0; !(await this.#fetch()) && !this.#cancelled; tries++) {
      const progress = await this.version.progress(this.engine.deadline(this.signal))
      if (progress === 0) throw goneError()
      // A writer that has not reached the start of the range yet still counts as active.
      if (progress > seen) stallDeadline = this.engine.deadline(this.signal)
      seen = progress
      await this.#renew()
      if (hasEnded(stallDeadline)) {
        const message = `the file's writer has sent nothing for ${this.engine.timeout} ms`
        throw new ResourceError('timeout', message)
      }
      await waitToRetry('uploadPending', tries, stallDeadline)
    }
  }

  stream(track: ActiveCalls['track']): ReadableStream<Uint8Array> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      try {
        while (this.#ready.length === 0 && !this.#fetched && !this.#cancelled)
          await track(() => this.#fetchMore())
      } catch (error) {
        void this.#release()
        throw error
      }
      if (this.#fetched) await this.#release()
      if (this.#cancelled) return
      const next = this.#ready.shift()
      if (next) controller.enqueue(next)
      if (this.#fetched && this.#ready.length === 0) controller.close()
    }
    const cancel = (): Promise<void> => {
      this.#cancelled = true
      return this.#release()
    }
    return new ReadableStream({ pull, cancel }, { highWaterMark: 0 })
  }
}
