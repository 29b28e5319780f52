/** Repeats a read-then-write that lost a race, without letting this process race itself. */
import { setTimeout as sleep } from 'node:timers/promises'
import { ResourceError } from '../errors.js'
import type { Deadline } from '../storage/deadline.js'
import { aborted, NotSent } from '../storage/failures.js'
import { Queue, reserveOf } from '../storage/queue.js'

/** What an attempt gives when the item changed between its read and its write. */
export const RACED = Symbol('raced')

type Attempt<T> = () => Promise<T | typeof RACED>

/** A slow function does not use up its call's deadline, so it stops after this many races and the timeout. */
const FEWEST_ATTEMPTS = 20
const LONGEST_PAUSE = 16

export class Contention {
  readonly #timeout: number
  readonly #remedy: string
  /** For each item that some call is trying again, the other calls that have lost a race for it. */
  readonly #queues = new Map<string, Queue>()

  constructor(
    timeout: number,
    remedy = 'nothing was written; try again, or do less between reading and writing',
  ) {
    this.#timeout = timeout
    this.#remedy = remedy
  }

  /**
   * The first attempt does not queue, so an update's function may itself write to the same item. Where only that
   * attempt shows which item is raced for, `item` is a function. `limit` is the call's deadline. Work that has a
   * timeout for each of its steps gives its signal instead, and the wait in the queue is one such step.
   */
  async settle<T>(
    item: string | (() => string),
    attempt: Attempt<T>,
    limit?: Deadline | AbortSignal,
  ): Promise<T> {
    const result = await attempt()
    if (result !== RACED) return result
    const deadline = (): Deadline =>
      limit && 'at' in limit ? limit : { at: performance.now() + this.#timeout, signal: limit }
    const endTurn = await this.#takeTurn(typeof item === 'string' ? item : item(), deadline())
    try {
      return await this.#repeat(attempt, deadline)
    } finally {
      endTurn()
    }
  }

  /** Waits for the calls that lost before this one. Gives the function that lets the next one go. */
  async #takeTurn(id: string, deadline: Deadline): Promise<() => void> {
    const existing = this.#queues.get(id)
    const queue = existing ?? new Queue(() => reserveOf(this.#timeout))
    if (!existing) this.#queues.set(id, queue)
    else if (!(await new Promise<boolean>((wake) => queue.join(deadline, wake))))
      throw deadline.signal?.aborted ? aborted(false) : new NotSent(this.#outrun())
    // A turn that takes this long may be waiting for a call behind it, so all of those go on without a queue.
    const patience = setTimeout(() => {
      while (this.#serveNext(id, queue));
    }, this.#timeout / 2)
    return () => {
      clearTimeout(patience)
      this.#serveNext(id, queue)
    }
  }

  #serveNext(id: string, queue: Queue): boolean {
    if (queue.serveNext()) return true
    if (this.#queues.get(id) === queue) this.#queues.delete(id)
    return false
  }

  async #repeat<T>(attempt: Attempt<T>, deadline: () => Deadline): Promise<T> {
    const end = performance.now() + this.#timeout
    for (let tries = 1; tries <= FEWEST_ATTEMPTS || performance.now() < end; tries++) {
      const result = await attempt()
      if (result !== RACED) return result
      if (tries > 2) await sleep(Math.random() * Math.min(tries, LONGEST_PAUSE))
      if (deadline().at - performance.now() < reserveOf(this.#timeout)) break
    }
    throw new ResourceError('timeout', this.#outrun())
  }

  #outrun(): string {
    return `other writers kept changing the item for ${this.#timeout} ms; ${this.#remedy}`
  }
}
