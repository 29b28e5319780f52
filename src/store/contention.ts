/** Repeats a read-then-write that lost a race, without letting this process race itself. */
import { setTimeout as sleep } from 'node:timers/promises'
import { ResourceError } from '../errors.js'
import { unlessAborted } from '../storage/deadline.js'

/** What an attempt gives when the item changed between its read and its write. */
export const RACED = Symbol('raced')

const FEWEST_ATTEMPTS = 20
const LONGEST_PAUSE = 16

export class Contention {
  readonly #timeout: number
  readonly #remedy: string
  /** By id, the end of the queue of those who have lost a race for the item. */
  readonly #queues = new Map<string, Promise<unknown>>()

  constructor(
    timeout: number,
    remedy = 'nothing was written; try again, or do less between reading and writing',
  ) {
    this.#timeout = timeout
    this.#remedy = remedy
  }

  /**
   * The first attempt does not queue, so an update's function may itself write to the same item. Where only that
   * attempt shows which item is raced for, `item` is a function.
   */
  async settle<T>(
    item: string | (() => string),
    attempt: () => Promise<T | typeof RACED>,
    signal?: AbortSignal,
  ): Promise<T> {
    const result = await attempt()
    if (result !== RACED) return result
    const id = typeof item === 'string' ? item : item()
    const earlier = this.#queues.get(id) ?? Promise.resolve()
    const turn = unlessAborted(earlier, signal).then(() => this.#repeat(attempt))
    // A turn that outlasts the timeout, perhaps by waiting for one behind it, stops holding up the queue.
    const patience = new AbortController()
    const limit = earlier.then(() => sleep(this.#timeout, undefined, { signal: patience.signal }))
    const end = Promise.race([turn, limit]).catch(() => undefined)
    this.#queues.set(id, end)
    try {
      return await turn
    } finally {
      patience.abort()
      if (this.#queues.get(id) === end) this.#queues.delete(id)
    }
  }

  async #repeat<T>(attempt: () => Promise<T | typeof RACED>): Promise<T> {
    const deadline = performance.now() + this.#timeout
    for (let tries = 1; tries <= FEWEST_ATTEMPTS || performance.now() < deadline; tries++) {
      const result = await attempt()
      if (result !== RACED) return result
      if (tries > 2) await sleep(Math.random() * Math.min(tries, LONGEST_PAUSE))
    }
    throw new ResourceError(
      'timeout',
      `other writers kept changing the item for ${this.#timeout} ms; ${this.#remedy}`,
    )
  }
}
