/**
 * Shares the event loop between long work in Node and everything else. In each turn of the loop, all the long
 * work of the process gets one slice of time, however many calls there are. The calls that have used the least
 * time go first, so a cheap call does not wait for costly ones.
 */

import { setImmediate as nextTurn } from 'node:timers/promises'
import { abortError, callError } from '../errors.js'
import { type Deadline, hasEnded, noTimeLimit, withDeadline } from './deadline.js'
import type { Steps } from './steps.js'

/** In milliseconds. Node accepts one new connection in each turn, so turns must stay short. */
const SHORTEST_SLICE = 0.5
const LONGEST_SLICE = 20

interface SlicedCall {
  /** The milliseconds that the call has run, plus those that it was expected to need. */
  used: number
  readonly waiting: Set<() => void>
}

const calls = new WeakMap<Deadline, SlicedCall>()
/**
 * Calls that wait for a slice, in order of arrival. The calls in each queue have run twice as long as those in the one
 * before.
 */
const queues = Array.from({ length: 16 }, () => new Set<SlicedCall>())
/** Undefined while there is no long work. */
let sliceEnd: number | undefined
/** The call that the slice was last given to. */
let running: Deadline | undefined

function queueOf({ used }: SlicedCall): Set<SlicedCall> {
  return queues[Math.min(queues.length - 1, Math.floor(Math.log2(1 + used)))] as Set<SlicedCall>
}

function firstWaiting(): SlicedCall | undefined {
  const [call] = queues.find(({ size }) => size > 0) ?? []
  return call
}

/** A call that pauses again keeps its place, until it has used enough time to move to the next queue. */
async function resume(call: SlicedCall): Promise<void> {
  const queue = queueOf(call)
  const start = performance.now()
  const [wake] = call.waiting
  wake?.()
  // A tick comes after all pending promise callbacks, so by then the call has paused, ended or begun I/O.
  await new Promise((resolve) => process.nextTick(resolve))
  call.used += performance.now() - start
  if (call.waiting.size === 0 || queueOf(call) !== queue) queue.delete(call)
  if (call.waiting.size > 0) queueOf(call).add(call)
}

async function serve(): Promise<void> {
  do {
    const left = performance.now()
    await nextTurn()
    const now = performance.now()
    // The slice is as long as the rest of the turn took, so that a busy process still gives long work half its time.
    sliceEnd = now + Math.min(LONGEST_SLICE, Math.max(SHORTEST_SLICE, now - left))
    for (let call = firstWaiting(); call && performance.now() < sliceEnd; call = firstWaiting()) {
      await resume(call)
    }
  } while (firstWaiting())
  sliceEnd = undefined
  running = undefined
}

function hasTime(): boolean {
  if (sliceEnd !== undefined) return performance.now() < sliceEnd
  sliceEnd = performance.now() + SHORTEST_SLICE
  queueMicrotask(serve)
  return true
}

function tooLate({ signal }: Deadline): Error {
  if (signal?.aborted) return abortError(false)
  const remedy = 'ask for less at once, use a simpler pattern or a narrower filter, or raise the timeout'
  return callError('timeout', `the call ran out of time while this process worked on it; ${remedy}`, false)
}

async function nextSlice(deadline: Deadline, expected = 0): Promise<void> {
  if (hasEnded(deadline)) throw tooLate(deadline)
  const call = calls.get(deadline) ?? { used: expected, waiting: new Set() }
  calls.set(deadline, call)
  let wake = (): void => undefined
  const woken = new Promise<void>((resolve) => {
    wake = () => {
      call.waiting.delete(wake)
      running = deadline
      resolve()
    }
  })
  call.waiting.add(wake)
  queueOf(call).add(call)
  // A timer can fire a little early, and those who catch the error expect the deadline to be over.
  const at = Math.min(deadline.at + 2, noTimeLimit(undefined).at)
  await withDeadline({ at, signal: deadline.signal }, woken, () => undefined).catch(() => {
    call.waiting.delete(wake)
    if (call.waiting.size === 0) queueOf(call).delete(call)
    throw tooLate(deadline)
  })
  if (hasEnded(deadline)) throw tooLate(deadline)
}

/**
 * Await this before each piece of long work. If the slice of this turn is used up, it waits for a later one, and
 * fails with `timeout` at the deadline or on an abort. One call passes the same `deadline` object each time.
 */
export function yieldIfBusy(deadline: Deadline): Promise<void> | undefined {
  // Calls that begin together would all find time left before any of them had worked, so only one may skip the queue.
  running ??= deadline
  return hasTime() && running === deadline ? undefined : nextSlice(deadline)
}

/**
 * Runs the steps, and pauses between them as `yieldIfBusy` does. A call that is `expected` to take so many
 * milliseconds queues behind cheaper ones.
 */
export async function runInSlices<T>(deadline: Deadline, steps: Steps<T>, expected = 0): Promise<T> {
  for (;;) {
    if (!hasTime()) await nextSlice(deadline, expected)
    const step = steps.next()
    if (step.done) return step.value
  }
}

/** Returns a `yieldIfBusy` without a deadline, for the parse of one large value. */
export function createPause(): () => Promise<void> | undefined {
  const unlimited = noTimeLimit(undefined)
  return () => yieldIfBusy(unlimited)
}
