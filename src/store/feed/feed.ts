/** Follows the change feeds of a store on one connection, which is open only while someone listens. */

import type { ChangeLog, ChangeRecord, Engine, FeedPosition, FeedReader } from '../../engine/engine.js'
import { ResourceError } from '../../errors.js'
import { RETRY_POLICY, waitToRetry } from '../../scheduling/retry.js'

const MAX_RECORDS = 1000
const MAX_LENGTH = 4_000_000

/**
 * The latest changes of one resource, which all its listeners share. Each holds only its own position, so a slow
 * one costs no memory: once it has fallen out of the buffer, it reads from Redis.
 */
export class ChangeBuffer {
  /** Where the buffer ends. */
  position: FeedPosition
  listeners = 0
  /** Redis no longer has the feed that it followed. */
  lost = false
  /** Why it cannot be followed, although Redis may still have the feed. */
  failure: ResourceError | undefined
  /** Wakes those who have reached the end. */
  readonly waiting = new Set<() => void>()
  #records: ChangeRecord[] = []
  #length = 0

  constructor(position: FeedPosition) {
    this.position = position
  }

  /** The change that follows a position, if the buffer has it. */
  after({ epoch, count }: FeedPosition): ChangeRecord | undefined {
    return epoch === this.position.epoch
      ? this.#records[this.#records.length - (this.position.count - count)]
      : undefined
  }

  /** True if nothing is known to follow a position. */
  endsBy({ epoch, count }: FeedPosition): boolean {
    return epoch === this.position.epoch && count >= this.position.count
  }

  lose(): void {
    this.lost = true
    this.wake()
  }

  append(records: readonly ChangeRecord[]): void {
    for (const record of records) {
      if (!comesNext(record, this.position)) {
        this.#records = []
        this.#length = 0
      }
      this.#records.push(record)
      this.#length += record.length
      this.position = record.position
    }
    while (this.#records.length > MAX_RECORDS || (this.#length > MAX_LENGTH && this.#records.length > 1)) {
      this.#length -= (this.#records.shift() as ChangeRecord).length
    }
    this.wake()
  }

  wake(): void {
    for (const wake of this.waiting) wake()
  }
}

/** True if no change lies between the position and the record. */
export function comesNext(
  { position, previousDigest }: ChangeRecord,
  { epoch, count, digest }: FeedPosition,
): boolean {
  return position.epoch === epoch && position.count === count + 1 && previousDigest === digest
}

/** In milliseconds. A blocking read cannot take on another resource, so it is renewed this often. */
const BLOCK = 250
const CATCH_UP_BYTES = 1_000_000

export class Feed {
  readonly #buffers = new Map<ChangeLog, ChangeBuffer>()
  #following = false
  #disconnect: (() => void) | undefined
  closed = false

  constructor(private readonly engine: Engine) {}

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
    const positions = new Map([...buffers].map(([log, { position }]) => [log, position]))
    const found = await reader.wait(positions, BLOCK)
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
      const reader = this.engine.createFeedReader()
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
