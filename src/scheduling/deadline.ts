/** Deadlines, and waiting for something until a deadline or an abort. */

import { abortError } from '../errors.js'

/** How long a call may wait, and how it may be aborted. One object goes with a call through all its commands. */
export interface Deadline {
  /** A reading of `performance.now()`. Only `withDeadlinePaused` and the queue for a contended item move it. */
  at: number
  /** The call has sent a command already. Its further commands go ahead of the calls that have not. */
  admitted?: boolean
  /** True during `withDeadlinePaused`. */
  paused?: boolean
  readonly signal?: AbortSignal | undefined
  /** The most milliseconds that any one command may take. */
  readonly commandTimeout?: number
  /** A command that fails is not sent again, even after a transient error. */
  readonly noRetry?: true
}

/** What `setTimeout` can count to, in milliseconds, less one for rounding up. */
export const LONGEST_TIMER = 2 ** 31 - 2

export function hasEnded({ at, signal }: Deadline): boolean {
  return signal?.aborted === true || performance.now() >= at
}

/** For work that only an abort may end. */
export function noTimeLimit(signal: AbortSignal | undefined): Deadline {
  return { at: performance.now() + LONGEST_TIMER, signal }
}

/** Runs validation or the application's code in the middle of a call. That time is added to the deadline. */
export async function withDeadlinePaused<T>(deadline: Deadline, work: () => T | Promise<T>): Promise<T> {
  const start = performance.now()
  deadline.paused = true
  try {
    return await work()
  } finally {
    deadline.paused = false
    deadline.at += performance.now() - start
  }
}

/** One listener for each signal, however many calls share it: Node warns at eleven. */
const listeners = new WeakMap<AbortSignal, { waiting: Set<() => void>; wakeAll(): void }>()

/** Calls `wake` on an abort. Returns the function that removes it. */
export function onAbort(signal: AbortSignal, wake: () => void): () => void {
  const listener = listeners.get(signal) ?? {
    waiting: new Set<() => void>(),
    wakeAll: (): void => {
      for (const waiter of listener.waiting) waiter()
    },
  }
  listeners.set(signal, listener)
  if (listener.waiting.size === 0) signal.addEventListener('abort', listener.wakeAll)
  listener.waiting.add(wake)
  return () => {
    listener.waiting.delete(wake)
    if (listener.waiting.size === 0) signal.removeEventListener('abort', listener.wakeAll)
  }
}

/** Settles as `work` does, or rejects with `late()` at the deadline or on an abort. */
export function withDeadline<T>({ at, signal }: Deadline, work: Promise<T>, late: () => unknown): Promise<T> {
  return new Promise((resolve, reject) => {
    const end = (): void => {
      clearTimeout(timer)
      stopListening?.()
    }
    const expire = (): void => {
      end()
      // After a stall of this process the reply may already be waiting, so let I/O run before giving up.
      setImmediate(() => reject(late()))
    }
    // Whole milliseconds let Node keep timers of equal length in one list.
    const timer = setTimeout(expire, signal?.aborted ? 1 : Math.max(1, Math.ceil(at - performance.now())))
    const stopListening = signal && onAbort(signal, expire)
    work.then(
      (value) => {
        end()
        resolve(value)
      },
      (error: unknown) => {
        end()
        reject(error)
      },
    )
  })
}

/** Settles as `work` does, however long that takes, or rejects on an abort. The work goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return signal ? withDeadline(noTimeLimit(signal), work, () => abortError(false)) : work
}
