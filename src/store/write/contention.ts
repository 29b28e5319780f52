/**
 * Repeats a read-then-write after a conflict. The calls of this process queue for the item, so they do not conflict
 * again.
 */

import { abortError, hasCode, NotSentError, ResourceError } from '../../errors.js'
import { type Deadline, LONGEST_TIMER } from '../../scheduling/deadline.js'
import { Queue, reserveOf } from '../../scheduling/queue.js'
import { RETRY_POLICY, Retry, withRetries } from '../../scheduling/retry.js'

/** What an attempt returns when the item changed between its read and its write. */
export const CONFLICT = Symbol('conflict')

type Attempt<T> = () => Promise<T | typeof CONFLICT>

/** An item on which a call has had a conflict. Calls that write it then run one at a time, until none is left. */
interface HotItem {
  /** The deadline of the call whose turn it is. */
  holder: Deadline
  readonly queue: Queue
  /** One timeout after the last turn that Redis answered. No call in the queue gives up before then. */
  waitUntil: number
  /** Since then a turn has failed for lack of an answer. */
  stalled: boolean
}

/** Whether Redis answered a turn, with a refusal or not. It is unknown after an abort. */
type TurnEnd = 'answered' | 'stalled' | 'aborted'

export class Contention {
  readonly #hotItems = new Map<string, HotItem>()

  constructor(
    private readonly timeout: number,
    private readonly remedy = 'nothing was written; try again, or do less between reading and writing',
  ) {}

  get waiting(): number {
    return [...this.#hotItems.values()].reduce((sum, { queue }) => sum + queue.length, 0)
  }

  /**
   * Runs `attempt` until it does not return `CONFLICT`. `item` is a function if only the first attempt shows which item
   * is contended. `limit` is the call's deadline. Work with a timeout for each step passes its signal instead, and the
   * wait in the queue counts as one step.
   */
  async run<T>(
    item: string | (() => string),
    attempt: Attempt<T>,
    limit?: Deadline | AbortSignal,
  ): Promise<T> {
    if (typeof item !== 'string' || !this.#mustQueue(item)) {
      const result = await attempt()
      if (result !== CONFLICT) return result
    }
    // Work that passes only a signal does not say when it runs the application's code, so it counts as always doing so.
    const deadline = (): Deadline =>
      limit && 'at' in limit ? limit : { at: performance.now() + this.timeout, signal: limit, paused: true }
    const endTurn = await this.#takeTurn(typeof item === 'string' ? item : item(), deadline())
    const result = await this.#repeat(attempt, deadline).catch((error: unknown) => {
      if (deadline().signal?.aborted) endTurn('aborted')
      else endTurn(hasCode(error, 'timeout', 'unavailable') ? 'stalled' : 'answered')
      throw error
    })
    endTurn('answered')
    if (result !== CONFLICT) return result
    const message = `other writers kept changing the item for ${this.timeout} ms; ${this.remedy}`
    throw new ResourceError('timeout', message)
  }

  /**
   * A first attempt would only race the call that has the turn. But while that call runs the application's code, the
   * new one may come from there, and must not wait for it.
   */
  #mustQueue(id: string): boolean {
    const hot = this.#hotItems.get(id)
    return hot !== undefined && !hot.holder.paused
  }

  /** Waits for the calls that came before this one. Returns the function that lets the next one go. */
  async #takeTurn(id: string, deadline: Deadline): Promise<(end: TurnEnd) => void> {
    const existing = this.#hotItems.get(id)
    const reserve = reserveOf(this.timeout)
    const hot = existing ?? {
      holder: deadline,
      queue: new Queue(() => reserve),
      waitUntil: 0,
      stalled: false,
    }
    if (existing) await this.#wait(hot, deadline)
    else this.#hotItems.set(id, hot)
    // Others wait for this call, so it must not wait once more to be admitted.
    deadline.admitted = true
    const passTurn = (): void => {
      if (hot.holder === deadline) this.#serveNext(id, hot)
    }
    // A turn that lasts longer than any wait for Redis may be waiting for a call behind it. The queue then moves on.
    const timer = setTimeout(passTurn, Math.min(this.timeout + reserve, LONGEST_TIMER))
    return (end) => {
      clearTimeout(timer)
      if (end !== 'aborted') hot.stalled = end === 'stalled'
      if (end === 'answered') hot.waitUntil = performance.now() + this.timeout
      passTurn()
    }
  }

  /**
   * A call's time runs only while the queue is not moving. Its deadline is computed on demand, so a turn costs O(1).
   */
  #wait(hot: HotItem, deadline: Deadline): Promise<void> {
    const { timeout } = this
    const moving: Deadline = {
      signal: deadline.signal,
      get at() {
        const { holder, waitUntil, stalled } = hot
        // The holder's deadline has been moved by the time that the application's code took.
        const turnEnds = holder.paused ? performance.now() + timeout : holder.at
        return Math.max(deadline.at, waitUntil, stalled ? 0 : turnEnds)
      },
    }
    return new Promise((resolve, reject) =>
      hot.queue.join(moving, (served) => {
        if (!served) return reject(deadline.signal?.aborted ? abortError(false) : this.#stalledError())
        deadline.at = moving.at
        hot.holder = deadline
        resolve()
      }),
    )
  }

  #stalledError(): Error {
    return new NotSentError(
      `Redis did not answer the calls before this one on the same item within ${this.timeout} ms; nothing was written, so try again`,
    )
  }

  #serveNext(id: string, hot: HotItem): void {
    if (!hot.queue.serveNext() && this.#hotItems.get(id) === hot) this.#hotItems.delete(id)
  }

  #repeat<T>(attempt: Attempt<T>, deadline: () => Deadline): Promise<T | typeof CONFLICT> {
    const end = performance.now() + this.timeout
    let tries = 0
    return withRetries(async () => {
      const result = await attempt()
      if (result !== CONFLICT) return result
      const hasTries = ++tries < RETRY_POLICY.writeConflict.minTries || performance.now() < end
      const hasTime = deadline().at - performance.now() >= reserveOf(this.timeout)
      return hasTries && hasTime ? new Retry('writeConflict') : CONFLICT
    })
  }
}
