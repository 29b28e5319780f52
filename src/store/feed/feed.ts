/** Follows the change feeds of a store on one connection, which is open only while someone listens. */

import type { ChangeLog, Engine, FeedPosition, FeedReader } from '../../engine/engine.js'
import { ResourceError } from '../../errors.js'
import { RETRY_POLICY, waitToRetry } from '../../scheduling/retry.js'
import { ChangeBuffer } from './buffer.js'

/** In milliseconds. A blocking read cannot take on another resource, so it is renewed this often. */
const BLOCK = 250
const CATCH_UP_BYTES = 1_000_000

export class Feed {
  readonly #engine: Engine
  readonly #buffers = new Map<ChangeLog, ChangeBuffer>()
  #following = false
  #disconnect: (() => void) | undefined
  closed = false

  constructor(engine: Engine) {
    this.#engine = engine
  }

  /** `end` is where the feed ends now. Each `join` needs a `leave`. */
  join(log: ChangeLog, end: FeedPosition): ChangeBuffer {
    const known = this.#buffers.get(log)
    if (known && known.position.epoch !== end.epoch) this.#drop(log, known)
    const buffer = this.#buffers.get(log) ?? new ChangeBuffer(end)
    this.#buffers.set(log, buffer)
    buffer.listeners++
    if (!this.#following) void this.#follow()
    return buffer
  }

  leave(log: ChangeLog, buffer: ChangeBuffer): void {
    if (--buffer.listeners === 0) this.#drop(log, buffer)
  }

  close(): void {
    this.closed = true
    this.#disconnect?.()
    for (const buffer of this.#buffers.values()) buffer.wake()
  }

  /** A blocking read does not show that the feed was dropped, or that Redis has lost its latest changes. This does. */
  async #verify(log: ChangeLog, buffer: ChangeBuffer): Promise<void> {
    const { position } = buffer
    if (!(await log.reaches(position)) && buffer.position.epoch === position.epoch) this.#drop(log, buffer)
  }

  #drop(log: ChangeLog, buffer: ChangeBuffer): void {
    if (this.#buffers.get(log) === buffer) this.#buffers.delete(log)
    buffer.lose()
    if (this.#buffers.size === 0) this.#disconnect?.()
  }

  #fail({ code, message }: ResourceError): void {
    const remedy = 'then watch again, with the last cursor as `after`'
    const failure = new ResourceError(code, `the change feed's own connection failed: ${message}; ${remedy}`)
    for (const [log, buffer] of this.#buffers) {
      buffer.failure = failure
      this.#drop(log, buffer)
    }
  }

  /** Waits for changes once, and adds them to the buffers. */
  async #read(reader: FeedReader): Promise<void> {
    const buffers = new Map(this.#buffers)
    const found = await reader.wait(
      new Map([...buffers].map(([log, { position }]) => [log, position])),
      BLOCK,
    )
    const appends = [...found].map(async ([log, records]) => {
      const buffer = buffers.get(log) as ChangeBuffer
      buffer.append(records)
      // A full batch may have many more behind it. If they cannot be read now, the next wait finds them.
      if (records.length >= reader.batchSize)
        buffer.append(await log.after(buffer.position, CATCH_UP_BYTES).catch(() => []))
    })
    await Promise.all(appends)
  }

  /**
   * A lost connection loses no change, since the stream keeps them, so listeners wait for it to come back. They fail if
   * Redis keeps refusing it, or if it stays down while the store's main connection is answered.
   */
  async #follow(): Promise<void> {
    this.#following = true
    while (this.#buffers.size > 0 && !this.closed) {
      const reader = this.#engine.createFeedReader()
      const { connection } = reader
      let wanted = true
      this.#disconnect = () => {
        wanted = false
        connection.close()
      }
      let verifiedAt = 0
      let refusedSince: number | undefined
      while (wanted) {
        const failure = await this.#read(reader).catch((error: ResourceError) => error)
        if (!failure) refusedSince = undefined
        else if (wanted) await waitToRetry('feedRead')
        if (!wanted || (!failure && performance.now() - verifiedAt < BLOCK)) continue
        verifiedAt = performance.now()
        const checks = await Promise.allSettled(
          [...this.#buffers].map(([log, buffer]) => this.#verify(log, buffer)),
        )
        const answered = checks.some(({ status }) => status === 'fulfilled')
        if (wanted && failure && (connection.refused || (answered && !connection.ready))) {
          refusedSince ??= performance.now()
          if (performance.now() - refusedSince >= RETRY_POLICY.feedRead.maxRefusedMs) this.#fail(failure)
        } else refusedSince = undefined
      }
    }
    this.#following = false
  }
}
