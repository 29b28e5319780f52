import { abortError } from '../errors.js'

/** For how long, and on what terms, a call waits for Redis. */
export interface Deadline {
  /** A reading of `performance.now()`. Only `offTheClock` and the wait for an item's turn move it. */
  at: number
  /** The call has been let in once, so its further commands go ahead of the calls that have not. */
  admitted?: boolean
  /** True during `offTheClock`. */
  paused?: boolean
  readonly signal?: AbortSignal | undefined
  /** The most milliseconds that any one command may take. */
  readonly each?: number
  /** A failure is final, even one that would pass. */
  readonly once?: true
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

/** Runs validation or the application's own code in the middle of a call, and moves the deadline by the time that it takes. */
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

/** Gives the function that ends the listening. */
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

const FIRST_PAUSE = 10
const LONGEST_PAUSE = 500

/** Waits before another try: longer each time, and by chance, so that many callers do not return at once. */
export async function backOff(deadline: Deadline, tries: number): Promise<void> {
  const pause = Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** tries) * (1 - Math.random() / 2)
  const until = { at: Math.min(deadline.at, performance.now() + pause), signal: deadline.signal }
  await withDeadline(until, new Promise<never>(() => undefined), () => undefined).catch(() => undefined)
}
