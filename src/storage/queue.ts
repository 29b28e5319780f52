/** Calls that wait for their turn, first come first served. They share one timer, however many they are. */
import { type Deadline, onAbort } from './deadline.js'

interface Waiter {
  readonly deadline: Deadline
  /** Called once, with false if the call has to give up. */
  readonly wake: (served: boolean) => void
  readonly stopListening: (() => void) | undefined
}

/** In milliseconds. */
const LONGEST_RESERVE = 500

/**
 * The milliseconds that a call must have left to be served. Under overload the oldest call is always about to time
 * out. Serving it would spend Redis's time on a caller that is gone, and leave the outcome of a write unknown.
 */
export function reserveOf(timeout: number): number {
  return Math.min(LONGEST_RESERVE, timeout / 5)
}

export class Queue {
  readonly #waiters = new Set<Waiter>()
  /** Stands before the first waiter. A new iterator would have to skip all those that have been deleted. */
  #front = this.#waiters.values()
  readonly #reserve: () => number
  #sweeper: NodeJS.Timeout | undefined

  /** A call gives up once it has no more than `reserve` milliseconds left. */
  constructor(reserve: () => number) {
    this.#reserve = reserve
  }

  get length(): number {
    return this.#waiters.size
  }

  join(deadline: Deadline, wake: Waiter['wake']): void {
    const { signal } = deadline
    if (signal?.aborted) {
      wake(false)
      return
    }
    const stopListening = signal && onAbort(signal, () => this.#remove(waiter, false))
    const waiter: Waiter = { deadline, wake, stopListening }
    this.#waiters.add(waiter)
    this.#sweeper ??= setInterval(() => this.#sweep(), Math.ceil(this.#reserve() / 4))
  }

  /** Serves the first call that has enough time left. Gives false if there is none. */
  serveNext(): boolean {
    while (this.#waiters.size > 0) {
      const waiter = this.#front.next().value as Waiter
      const inTime = waiter.deadline.at - performance.now() > this.#reserve()
      this.#remove(waiter, inTime)
      if (inTime) return true
    }
    return false
  }

  dismissAll(): void {
    for (const waiter of this.#waiters) this.#remove(waiter, false)
  }

  #sweep(): void {
    const cutoff = performance.now() + this.#reserve()
    for (const waiter of this.#waiters) if (waiter.deadline.at <= cutoff) this.#remove(waiter, false)
    // An iterator that stands still keeps the set's earlier contents from being collected.
    this.#front = this.#waiters.values()
  }

  #remove(waiter: Waiter, served: boolean): void {
    this.#waiters.delete(waiter)
    waiter.stopListening?.()
    if (this.#waiters.size === 0) {
      clearInterval(this.#sweeper)
      this.#sweeper = undefined
    }
    waiter.wake(served)
  }
}
