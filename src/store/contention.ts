/** Repeats a read-then-write that lost a race, without letting this process race itself. */
import { setTimeout as sleep } from 'node:timers/promises'
import { ResourceError } from '../errors.js'
import type { Load } from '../storage/admission.js'
import type { Deadline } from '../storage/deadline.js'
import { aborted, NotSent } from '../storage/failures.js'
import { Queue, reserveOf } from '../storage/queue.js'

/** What an attempt gives when the item changed between its read and its write. */
export const RACED = Symbol('raced')

type Attempt<T> = () => Promise<T | typeof RACED>

/** An item for which a call has lost a race. Until none is left, the calls that want it take turns. */
interface HotItem {
  /** The deadline of the call whose turn it is. */
  holder: Deadline
  readonly queue: Queue
}

/** A slow function does not use up its call's deadline, so it stops after this many races and the timeout. */
const FEWEST_ATTEMPTS = 20
const LONGEST_PAUSE = 16

export class Contention {
  readonly #timeout: number
  readonly #remedy: string
  readonly #hotItems = new Map<string, HotItem>()

  constructor(
    timeout: number,
    remedy = 'nothing was written; try again, or do less between reading and writing',
  ) {
    this.#timeout = timeout
    this.#remedy = remedy
  }

  get loads(): Load[] {
    return [...this.#hotItems.values()].map(({ queue }) => ({ inFlight: 0, waiting: queue.length }))
  }

  /**
   * Where only the first attempt shows which item is raced for, `item` is a function. `limit` is the call's deadline.
   * Work that has a timeout for each of its steps gives its signal instead, and the wait for its turn is one such step.
   */
  async settle<T>(
    item: string | (() => string),
    attempt: Attempt<T>,
    limit?: Deadline | AbortSignal,
  ): Promise<T> {
    if (typeof item !== 'string' || !this.#mustQueue(item)) {
      const result = await attempt()
      if (result !== RACED) return result
    }
    // Such work does not say when it runs the application's code, so it counts as always doing so.
    const deadline = (): Deadline =>
      limit && 'at' in limit ? limit : { at: performance.now() + this.#timeout, signal: limit, paused: true }
    const endTurn = await this.#takeTurn(typeof item === 'string' ? item : item(), deadline())
    try {
      return await this.#repeat(attempt, deadline)
    } finally {
      endTurn()
    }
  }

  /**
   * A first attempt would only race the call that has the turn. But while that call runs the application's code, the
   * new one may come from there, and must not wait for it.
   */
  #mustQueue(id: string): boolean {
    const hot = this.#hotItems.get(id)
    return hot !== undefined && !hot.holder.paused
  }

  /** Waits for the calls that came before this one. Gives the function that lets the next one go. */
  async #takeTurn(id: string, deadline: Deadline): Promise<() => void> {
    const existing = this.#hotItems.get(id)
    const hot = existing ?? { holder: deadline, queue: new Queue(() => reserveOf(this.#timeout)) }
    if (!existing) this.#hotItems.set(id, hot)
    else if (!(await new Promise<boolean>((wake) => hot.queue.join(deadline, wake))))
      throw deadline.signal?.aborted ? aborted(false) : new NotSent(this.#outrun())
    hot.holder = deadline
    // Others wait for this call, so it must not wait once more to be admitted.
    deadline.admitted = true
    // A turn that takes this long may be waiting for a call behind it, so all of those go on without a queue.
    const patience = setTimeout(() => {
      while (this.#serveNext(id, hot));
    }, this.#timeout / 2)
    return () => {
      clearTimeout(patience)
      this.#serveNext(id, hot)
    }
  }

  #serveNext(id: string, hot: HotItem): boolean {
    if (hot.queue.serveNext()) return true
    if (this.#hotItems.get(id) === hot) this.#hotItems.delete(id)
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
