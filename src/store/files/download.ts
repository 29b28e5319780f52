/** Streams one version of a file, at the pace of its reader. */

import { CHUNK_BYTES, type Version } from '../../engine/files.js'
import { ResourceError } from '../../errors.js'
import type { Activity } from '../../scheduling/active-calls.js'
import { backOff, hasEnded } from '../../scheduling/deadline.js'

export interface Span {
  readonly start: number
  /** Just past the last byte. For a file that is being written it may be infinite. */
  readonly stop: number
}

const BYTES_PER_FETCH = 2 * CHUNK_BYTES
const MOST_PER_FETCH = 32
/** The pause between two looks at a file that is being written doubles this many times, from 10 ms. */
const MOST_DOUBLINGS = 3

function gone(): ResourceError {
  const cause = 'the file was deleted or replaced, or its upload failed, while it was being read'
  return new ResourceError('not_found', `${cause}; read it again`)
}

export class Download {
  readonly #version: Version
  readonly #signal: AbortSignal | undefined
  #position: number
  #stop: number
  #count = 2
  #ready: Buffer[] = []
  #heldAt: number | undefined
  #cancelled = false

  constructor(version: Version, { start, stop }: Span, signal: AbortSignal | undefined) {
    this.#version = version
    this.#position = start
    this.#stop = stop
    this.#signal = signal
  }

  get #fetched(): boolean {
    return this.#position >= this.#stop
  }

  /** Gives false if nothing more is stored. */
  async #fetch(): Promise<boolean> {
    const deadline = this.#version.table.connection.deadline(this.#signal)
    const chunks = await this.#version.chunks(deadline, this.#position, this.#count)
    let largest = 1
    for (const { at, bytes } of chunks) {
      if (this.#fetched) break
      if (at > this.#position) throw gone()
      if (!bytes) this.#stop = at
      else {
        const part = bytes.subarray(this.#position - at, Math.min(bytes.length, this.#stop - at))
        this.#ready.push(part)
        this.#position += part.length
        largest = Math.max(largest, bytes.length)
      }
    }
    this.#count = Math.min(MOST_PER_FETCH, 2 * this.#count, Math.ceil(BYTES_PER_FETCH / largest))
    return chunks.length > 0
  }

  /** Keeps the version from going when it is replaced. Gives false if it has gone. A replica cannot hold. */
  async #hold(): Promise<boolean> {
    const { runner, connection } = this.#version.table
    if (runner.readOnly || this.#cancelled) return true
    this.#heldAt = performance.now()
    return !(await this.#version.step(connection.deadline(this.#signal), 'hold')).refused
  }

  async #release(): Promise<void> {
    const held = this.#heldAt !== undefined
    this.#heldAt = undefined
    if (held) await this.#version.release()
  }

  /** Reads the first bytes, which for a small file are all. Gives false if the version has gone. */
  async open(growing: boolean): Promise<boolean> {
    if (this.#fetched) return true
    const found = await this.#fetch()
    return (found || growing) && (this.#fetched || (await this.#hold()))
  }

  async #renew(): Promise<void> {
    const stale = performance.now() - (this.#heldAt ?? 0) > this.#version.table.tuning.lease / 4
    if (stale && !(await this.#hold())) throw gone()
  }

  async #fetchMore(): Promise<void> {
    const { connection } = this.#version.table
    await this.#renew()
    let patience = connection.deadline(this.#signal)
    for (let tries = 0, seen = 0; !(await this.#fetch()) && !this.#cancelled; tries++) {
      const entries = await this.#version.entries(connection.deadline(this.#signal))
      if (entries === 0) throw gone()
      // A writer that has not reached the start of the range yet is still a live one.
      if (entries > seen) patience = connection.deadline(this.#signal)
      seen = entries
      await this.#renew()
      if (hasEnded(patience)) {
        throw new ResourceError('timeout', `the file's writer has sent nothing for ${connection.timeout} ms`)
      }
      await backOff(patience, Math.min(tries, MOST_DOUBLINGS))
    }
  }

  stream(track: Activity['track']): ReadableStream<Uint8Array> {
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
