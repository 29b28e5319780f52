import type { ChangeRecord, FeedPosition } from '../../engine/engine.js'
import type { ResourceError } from '../../errors.js'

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
