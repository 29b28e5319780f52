/** Sends commands, each within a deadline and again while its failure is a passing one. */
import type { Redis } from 'ioredis'
import { ResourceError } from '../errors.js'
import { type Client, duplicateOf, type Endpoint } from './client.js'
import { backOff, type Deadline, isOver, within } from './deadline.js'
import { aborted, failureOf, isPassing, lost, mayHaveRun, replyCode } from './failures.js'
import { Readiness } from './readiness.js'

/** `again` is true when an earlier try of a write may have reached the server. */
type Command<T> = (client: Client, again: boolean) => Promise<T>

/** In milliseconds. */
const LEAST_BETWEEN_RENEWALS = 500
const LEAST_FOR_ANOTHER_WRITE = 100

export class Connection {
  readonly timeout: number
  readonly endpoint: Endpoint
  readonly #readiness: Readiness
  /** The socket on which a command has timed out and is still unanswered. */
  #stuck: unknown
  #renewed = Number.NEGATIVE_INFINITY

  constructor(endpoint: Endpoint, timeout: number) {
    this.endpoint = endpoint
    this.timeout = timeout
    this.#readiness = new Readiness(endpoint)
  }

  get ready(): boolean {
    return this.#readiness.ready
  }

  deadline(signal?: AbortSignal): Deadline {
    return { at: performance.now() + this.timeout, signal }
  }

  async connect(deadline: Deadline): Promise<void> {
    if (this.endpoint.owned) await this.#readiness.connect(deadline)
  }

  /** A second connection to the same server, for a command that blocks. */
  duplicate(): Connection {
    const { client, address } = this.endpoint
    return new Connection({ client: duplicateOf(client, this.timeout), owned: true, address }, this.timeout)
  }

  close(): void {
    this.#readiness.close()
    if (this.endpoint.owned) this.endpoint.client.disconnect()
  }

  /** `failure` is what ended the last try. It says more than that the time ran out. */
  #late({ signal }: Deadline, unsure: boolean, failure?: unknown): ResourceError {
    const { address } = this.endpoint
    if (signal?.aborted) return aborted(unsure)
    if (failure) return failureOf(failure, address, unsure)
    const cause = `Redis at ${address} did not finish within the timeout of ${this.timeout} ms`
    return lost('timeout', cause, unsure)
  }

  /** A try that the deadline cuts short would turn a write that was refused into one of unknown outcome. */
  #tooLateToWrite({ at }: Deadline): boolean {
    return at - performance.now() < Math.min(LEAST_FOR_ANOTHER_WRITE, this.timeout / 10)
  }

  #giveUp(reply: Promise<unknown>, socket: unknown, deadline: Deadline, writes: boolean): ResourceError {
    if (!deadline.signal?.aborted && !this.endpoint.owned) {
      const answered = (): void => {
        if (this.#stuck === socket) this.#stuck = undefined
      }
      this.#stuck = socket
      reply.then(answered, answered)
    }
    return this.#late(deadline, writes)
  }

  /** After a failover the address may lead to the new primary, while this connection stays with the old one. */
  #renew(): void {
    const { client, owned } = this.endpoint
    if (!owned || client.isCluster || performance.now() - this.#renewed < LEAST_BETWEEN_RENEWALS) return
    this.#renewed = performance.now()
    client.disconnect(true)
  }

  /** Every command of this package may be sent twice: it reads, or has a receipt, or compares before it sets. */
  async send<T>(deadline: Deadline, command: Command<T>, writes = false): Promise<T> {
    const { client, address } = this.endpoint
    let unsure = false
    let failure: unknown
    for (let tries = 0; ; tries++) {
      if (!this.ready) {
        await this.#readiness.wait(deadline, failure).catch(({ code, message }: ResourceError) => {
          throw lost(code, message, unsure)
        })
      }
      if (isOver(deadline) || (failure && writes && !unsure && this.#tooLateToWrite(deadline)))
        throw this.#late(deadline, unsure, failure)
      const socket = (client as Redis).stream
      // Replies come in order, so whatever is sent behind an unanswered command would only pile up.
      if (socket && socket === this.#stuck) {
        await backOff(deadline, Math.min(tries, 2))
        continue
      }
      try {
        const reply = command(client, unsure)
        const limit = deadline.each
          ? { ...deadline, at: Math.min(deadline.at, performance.now() + deadline.each) }
          : deadline
        return await within(limit, reply, () => this.#giveUp(reply, socket, deadline, writes))
      } catch (error) {
        if (error instanceof ResourceError) throw error
        // On a new socket, a caller's client has sent it a second time without a word.
        unsure ||= writes && ((client as Redis).stream !== socket || mayHaveRun(error, client.isCluster))
        // A lost script is sent at once, unless the time is up.
        if (replyCode(error) === 'NOSCRIPT') throw this.#late(deadline, unsure, failure)
        if (deadline.once || !isPassing(error)) throw failureOf(error, address, unsure)
        failure = error
        if (replyCode(error) === 'READONLY') this.#renew()
        await backOff(deadline, tries)
        if (isOver(deadline)) throw this.#late(deadline, unsure, failure)
      }
    }
  }
}
