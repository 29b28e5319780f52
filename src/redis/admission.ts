/**
 * Admission control: limits the commands in flight to one server. The others wait unsent, in order, until the deadline
 * of their call. Only a command holds a permit, never the application's code, so nested calls cannot deadlock.
 */

import type { Deadline } from '../scheduling/deadline.js'
import { Queue, reserveOf } from '../scheduling/queue.js'
import { roughLength } from '../schema/values/documents.js'
import type { KeyGroup } from './client.js'

export interface Load {
  /** Commands that have been admitted and not yet answered. */
  inFlight: number
  /** Commands that wait to be admitted. */
  waiting: number
}

export const MAX_IN_FLIGHT = 256
/** While Redis is slow, the limit falls as far as this. */
const LOWEST_LIMIT = 32
/** No command is admitted while requests and their expected replies come to this much. One alone may be larger. */
const BYTES_IN_FLIGHT = 4 * 1024 * 1024
/** One permit in this many goes to a new call in any case, so that calls of many commands cannot shut it out. */
const NEW_CALL_EVERY = 4

export class Admission {
  #limit: number
  #inFlight = 0
  #bytes = 0
  #served = 0
  readonly #newCalls = new Queue(() => this.#reserve())
  /** These go first. Otherwise a call would wait once for each of its commands, and its work so far could be wasted. */
  readonly #startedCalls = new Queue(() => this.#reserve() / 2)
  /** Calls for whose next command a permit is kept. */
  readonly #expected = new Set<Deadline>()
  #reclaiming = false
  /** One command at a time is timed, in milliseconds. */
  #timing = false
  #lastSample = 0
  #latency = 0

  constructor(
    private readonly timeout: number,
    private readonly maxInFlight: number,
  ) {
    this.#limit = maxInFlight
  }

  get load(): Load {
    return { inFlight: this.#inFlight, waiting: this.#newCalls.length + this.#startedCalls.length }
  }

  /** Starts `work` once there is room. If the call has to give up before that, it fails with `refusal()`. */
  run<T>(
    deadline: Deadline,
    bytes: number,
    work: () => Promise<T>,
    refusal: () => Error,
    reply?: ReplySize,
  ): Promise<T> {
    const expected = this.#expected.delete(deadline)
    if (expected) this.#inFlight--
    if (this.#hasRoom() || (expected && this.#bytes < BYTES_IN_FLIGHT))
      return this.#start(deadline, bytes + (reply?.expected ?? 0), work)
    return new Promise((resolve, reject) =>
      this.#join(deadline, (served) =>
        served ? resolve(this.#start(deadline, bytes + (reply?.expected ?? 0), work)) : reject(refusal()),
      ),
    )
  }

  /**
   * Lets a call wait before it has built its command, which takes several times the memory of its input. Once it is
   * served, a permit is kept for that command. It loses the permit if it first waits for something else.
   */
  waitForRoom(deadline: Deadline, refusal: () => Error): Promise<void> | undefined {
    if (this.#hasRoom()) {
      this.#expect(deadline)
      return undefined
    }
    return new Promise((resolve, reject) =>
      this.#join(deadline, (served) => (served ? resolve(this.#expect(deadline)) : reject(refusal()))),
    )
  }

  #join(deadline: Deadline, wake: (served: boolean) => void): void {
    const queue = deadline.admitted ? this.#startedCalls : this.#newCalls
    queue.join(deadline, wake)
    this.#reclaimSoon()
  }

  #expect(deadline: Deadline): void {
    deadline.admitted = true
    this.#take(0)
    this.#expected.add(deadline)
  }

  /** Takes back the kept permits that are still unused once the pending promise callbacks have run. */
  #reclaimSoon(): void {
    if (this.#reclaiming || this.#expected.size === 0) return
    this.#reclaiming = true
    const reclaim = (): void => {
      this.#reclaiming = false
      this.#inFlight -= this.#expected.size
      this.#expected.clear()
      this.#serve()
    }
    // A tick that a promise callback asks for comes after all the pending ones.
    void Promise.resolve().then(() => process.nextTick(reclaim))
  }

  /** Counts a command as in flight until `end` settles, although its caller has left or its reply has come. */
  holdUntil(end: Promise<unknown>, bytes: number): void {
    const release = (): void => this.#release(bytes)
    this.#take(bytes)
    end.then(release, release)
  }

  close(): void {
    this.#startedCalls.dismissAll()
    this.#newCalls.dismissAll()
  }

  #hasRoom(): boolean {
    return this.#inFlight < this.#limit && this.#bytes < BYTES_IN_FLIGHT
  }

  /** The milliseconds that a new call must have left: enough for a read and a write. */
  #reserve(): number {
    return Math.min(this.timeout / 2, reserveOf(this.timeout) + 2 * this.#latency)
  }

  async #start<T>(deadline: Deadline, bytes: number, work: () => Promise<T>): Promise<T> {
    const timedFrom = this.#timing ? undefined : performance.now()
    this.#timing = true
    deadline.admitted = true
    this.#take(bytes)
    try {
      return await work()
    } finally {
      if (timedFrom !== undefined) this.#adapt(performance.now() - timedFrom)
      this.#release(bytes)
    }
  }

  /** Sets the limit so that what is in flight takes Redis about a tenth of the timeout, or less. */
  #adapt(sample: number): void {
    // One pause of Redis or of this process says nothing about the next command, so the smaller of two samples counts.
    this.#latency = Math.min(sample, this.#lastSample)
    this.#lastSample = sample
    this.#timing = false
    const fitting = this.#limit * Math.min(2, this.timeout / 10 / this.#latency)
    this.#limit = Math.min(this.maxInFlight, Math.max(LOWEST_LIMIT, fitting))
  }

  #take(bytes: number): void {
    this.#inFlight++
    this.#bytes += bytes
  }

  #release(bytes: number): void {
    this.#inFlight--
    this.#bytes -= bytes
    this.#serve()
  }

  #serve(): void {
    while (this.#hasRoom()) {
      if (this.#served++ % NEW_CALL_EVERY === 0 && this.#newCalls.serveNext()) continue
      if (!this.#startedCalls.serveNext() && !this.#newCalls.serveNext()) return
    }
    this.#reclaimSoon()
  }
}

/** In bytes. It lets 16 commands in until the first replies have come. */
const FIRST_GUESS = 256 * 1024
/** The factor by which a prediction falls after a smaller reply. */
const DECAY = 7 / 8

/** Predicts the size of a reply that holds items, so that admission can count it before it comes. */
export class ReplySize {
  expected = FIRST_GUESS

  /** The prediction rises at once and falls gradually, since large and small items may alternate. */
  note(reply: unknown): void {
    this.expected = Math.max(roughLength(reply), Math.floor(this.expected * DECAY))
  }
}

const sizes = new WeakMap<KeyGroup, Record<string, ReplySize>>()

/** Each group of keys has one for each command, since a page is larger than an item. */
export function replySizeOf(keys: KeyGroup, command: string): ReplySize {
  let byCommand = sizes.get(keys)
  if (!byCommand) {
    byCommand = {}
    sizes.set(keys, byCommand)
  }
  byCommand[command] ??= new ReplySize()
  return byCommand[command]
}
