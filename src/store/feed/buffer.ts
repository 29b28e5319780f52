import { comesNext, type Entry, type Place } from '../../engine/changes.js'
import type { ResourceError } from '../../errors.js'

const MOST_ENTRIES = 1000
const MOST_TEXT = 4_000_000

function lengthOf({ item, was }: Entry): number {
  return item.length + was.length
}

/**
 * The latest changes of one resource, which all its listeners share. Each holds only its own place, so a slow
 * one costs no memory: once it has fallen out of the tail, it reads from Redis.
 */
export class Tail {
  /** Where the tail ends. */
  place: Place
  listeners = 0
  /** Redis no longer has the feed that it followed. */
  lost = false
  /** Why it cannot be followed, although Redis may still have the feed. */
  failure: ResourceError | undefined
  /** Wakes those who have reached the end. */
  readonly waiting = new Set<() => void>()
  #entries: Entry[] = []
  #length = 0

  constructor(place: Place) {
    this.place = place
  }

  /** The change that follows a place, if the tail has it. */
  after({ epoch, count }: Place): Entry | undefined {
    return epoch === this.place.epoch
      ? this.#entries[this.#entries.length - (this.place.count - count)]
      : undefined
  }

  /** True if nothing is known to follow a place. */
  endsBy({ epoch, count }: Place): boolean {
    return epoch === this.place.epoch && count >= this.place.count
  }

  lose(): void {
    this.lost = true
    this.wake()
  }

  append(entries: readonly Entry[]): void {
    for (const entry of entries) {
      if (!comesNext(entry, this.place)) {
        this.#entries = []
        this.#length = 0
      }
      this.#entries.push(entry)
      this.#length += lengthOf(entry)
      this.place = entry.place
    }
    while (this.#entries.length > MOST_ENTRIES || (this.#length > MOST_TEXT && this.#entries.length > 1)) {
      this.#length -= lengthOf(this.#entries.shift() as Entry)
    }
    this.wake()
  }

  wake(): void {
    for (const wake of this.waiting) wake()
  }
}
