/** A queue of waiting calls, first come first served, which they leave at their deadline. They share one timer. */
import { setImmediate as nextTurn } from 'node:timers/promises'
import { type Deadline, onAbort } from './deadline.js'

interface Waiter {
  readonly deadline: Deadline
  /** Called once, with false if the call has to give up. */
  readonly wake: (served: boolean) => void
  readonly stopListening: (() => void) | undefined
}

/** In milliseconds. */
const LONGEST_RESERVE = 500
const FEWEST_REFUSALS_PER_TURN = 128

/**
 * The milliseconds that a call must have left to be served. Under overload the oldest call is always about to time
 * out. Serving it would spend Redis's time on a caller that is gone, and leave the outcome of a write unknown.
 */
export function reserveOf(timeout: number): number {
  return Math.min(LONGEST_RESERVE, timeout / 5)
}

export class Queue {
  readonly #waiters = new Set<Waiter>()
  /** Points at the first waiter. A new iterator would have to skip all those that have been deleted. */
  #front = this.#waiters.values()
  #sweeper: NodeJS.Timeout | undefined
  /** Calls that have left the queue for lack of time, and have yet to be told. */
  readonly #late: Waiter[] = []

  /** A call gives up once it has no more than `reserve` milliseconds left. */
  constructor(private readonly reserve: () => number) {}

  get length(): number {
    return this.#waiters.size
  }

  join(deadline: Deadline, wake: Waiter['wake']): void {
    const { signal } = deadline
    if (signal?.aborted) {
      wake(false)
      return
    }
    const stopListening = signal && onAbort(signal, () => this.#dismiss(waiter))
    const waiter: Waiter = { deadline, wake, stopListening }
    this.#waiters.add(waiter)
    this.#sweeper ??= setInterval(() => this.#sweep(), Math.ceil(this.reserve() / 4))
  }

  /** Serves the first call that has enough time left. Returns false if there is none. */
  serveNext(): boolean {
    while (this.#waiters.size > 0) {
      const waiter = this.#front.next().value as Waiter
      if (waiter.deadline.at - performance.now() > this.reserve()) {
        this.#remove(waiter)
        waiter.wake(true)
        return true
      }
      this.#expire(waiter)
    }
    return false
  }

  dismissAll(): void {
    for (const waiter of this.#waiters) this.#dismiss(waiter)
  }

  #sweep(): void {
    const cutoff = performance.now() + this.reserve()
    for (const waiter of this.#waiters) if (waiter.deadline.at <= cutoff) this.#expire(waiter)
    // An iterator that does not advance keeps the set's earlier contents from being collected.
    this.#front = this.#waiters.values()
  }

  #dismiss(waiter: Waiter): void {
    this.#remove(waiter)
    waiter.wake(false)
  }

  #expire(waiter: Waiter): void {
    this.#remove(waiter)
    if (this.#late.push(waiter) === 1) void this.#refuseLate()
  }

  /**
   * Spreads the timeouts over the time that the calls have left. Callers tend to call again at once, and thousands of
   * them in one turn of the event loop would leave Redis idle.
   */
  async #refuseLate(): Promise<void> {
    for (let first = this.#late[0]; first; first = this.#late[0]) {
      const start = performance.now()
      await nextTurn()
      const share = (performance.now() - start) / Math.max(1, first.deadline.at - start)
      const count = Math.max(FEWEST_REFUSALS_PER_TURN, share * this.#late.length)
      for (const { wake } of this.#late.splice(0, count)) wake(false)
    }
  }

  #remove(waiter: Waiter): void {
    this.#waiters.delete(waiter)
    waiter.stopListening?.()
    if (this.#waiters.size === 0) {
      clearInterval(this.#sweeper)
      this.#sweeper = undefined
    }
  }
}
