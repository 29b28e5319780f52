/** Sends commands to one server or Cluster. Each waits for admission, and is retried until its deadline. */

import type { Cluster, ClusterOptions, Redis } from 'ioredis'
import { abortError, callError, NotSentError, ResourceError } from '../errors.js'
import { type Deadline, hasEnded, withDeadline } from '../scheduling/deadline.js'
import { RETRY_POLICY, Retry, withRetries } from '../scheduling/retry.js'
import { Admission, type Load, MAX_IN_FLIGHT, type ReplySize } from './admission.js'
import { type Client, duplicateOf, type KeyGroup, nodeOf, type RedisEndpoint } from './client.js'
import { nodeTlsError } from './client-setup.js'
import { isTransient, mayHaveRun, replyCode, toResourceError } from './errors.js'
import { Readiness } from './readiness.js'

/** `again` is true when an earlier try of a write may have reached the server. */
type Command<T> = (client: Client, again: boolean) => Promise<T>

interface SendOptions {
  /** It can change stored data, so without a reply its outcome is unknown. */
  readonly writes?: boolean
  /** In a Cluster they decide the node, and each node has a queue of its own. */
  readonly keys?: KeyGroup
  /** About the size of a command that may be large. */
  readonly bytes?: number
  /** For a command that is answered with items. It is updated from the answer. */
  readonly replySize?: ReplySize | undefined
  /** Runs once the command is admitted, before its first try. A command that waits need not be encoded yet. */
  readonly prepare?: () => Promise<unknown> | undefined
}

/** In milliseconds. */
const MIN_TIME_FOR_A_WRITE = 100

export class Connection {
  readonly timeout: number
  readonly maxInFlight: number
  readonly endpoint: RedisEndpoint
  /** Called when a command has been answered on a new socket, which may lead to a server that has restarted. */
  onReconnect: (() => void) | undefined
  readonly #readiness: Readiness
  /** By the address of a Cluster's node, so that one which is down does not hold up the commands for the others. */
  readonly #admissions = new Map<string | undefined, Admission>()
  #lastAnswered: unknown
  /** The socket on which a command has timed out and is still unanswered. */
  #stuck: unknown
  #reconnected = Number.NEGATIVE_INFINITY
  #commandRefused = false

  constructor(endpoint: RedisEndpoint, timeout: number, maxInFlight = MAX_IN_FLIGHT) {
    this.endpoint = endpoint
    this.maxInFlight = maxInFlight
    this.timeout = timeout
    this.#readiness = new Readiness(endpoint)
  }

  get ready(): boolean {
    return this.#readiness.ready
  }

  /** The server turned down the latest connection or command, with an error that is not transient. */
  get refused(): boolean {
    return this.ready ? this.#commandRefused : this.#readiness.refused
  }

  get loads(): Load[] {
    return [...this.#admissions.values()].map(({ load }) => load)
  }

  deadline(signal?: AbortSignal): Deadline {
    return { at: performance.now() + this.timeout, signal }
  }

  async connect(deadline: Deadline): Promise<void> {
    if (this.endpoint.owned) await this.#readiness.connect(deadline)
  }

  /** A second connection to the same server, for a command that blocks. It has its own admission limit. */
  duplicate(clusterOptions?: ClusterOptions): Connection {
    const { client, address } = this.endpoint
    const endpoint = { client: duplicateOf(client, this.timeout, clusterOptions), owned: true, address }
    return new Connection(endpoint, this.timeout, this.maxInFlight)
  }

  close(): void {
    this.#readiness.close()
    for (const admission of this.#admissions.values()) admission.close()
    if (this.endpoint.owned) this.endpoint.client.disconnect()
  }

  #nodeFor(keys: KeyGroup | undefined): string | undefined {
    const { client } = this.endpoint
    return keys && client.isCluster ? nodeOf(client as Cluster, keys) : undefined
  }

  #admissionFor(keys: KeyGroup | undefined): Admission {
    const node = this.#nodeFor(keys)
    let admission = this.#admissions.get(node)
    if (!admission) {
      admission = new Admission(this.timeout, this.maxInFlight)
      this.#admissions.set(node, admission)
    }
    return admission
  }

  #notSent({ signal }: Deadline): ResourceError {
    if (signal?.aborted) return abortError(false)
    if (!this.ready) return this.#readiness.failure()
    const cause = `the call could not be sent to Redis at ${this.endpoint.address} within the timeout of ${this.timeout} ms`
    return new NotSentError(`${cause}; Redis or this process is overloaded, so try again later`)
  }

  /** `failure` is what ended the last try. It is a more useful error than a timeout. */
  #late({ signal }: Deadline, outcomeUnknown: boolean, failure?: unknown): ResourceError {
    const { address } = this.endpoint
    if (signal?.aborted) return abortError(outcomeUnknown)
    if (failure) return toResourceError(failure, address, outcomeUnknown)
    const cause = `Redis at ${address} did not finish within the timeout of ${this.timeout} ms`
    return callError('timeout', cause, outcomeUnknown)
  }

  /** A try that the deadline cuts short would turn a write that did not happen into one of unknown outcome. */
  #tooLateToWrite({ at }: Deadline): boolean {
    return at - performance.now() < Math.min(MIN_TIME_FOR_A_WRITE, this.timeout / 10)
  }

  #giveUp(reply: Promise<unknown>, socket: unknown, deadline: Deadline, options: SendOptions): ResourceError {
    const { writes = false, keys, bytes = 0, replySize } = options
    if (deadline.signal?.aborted) {
      // Otherwise callers that abort could put any number of commands in flight.
      const end = withDeadline({ at: deadline.at }, reply, () => undefined)
      this.#admissionFor(keys).holdUntil(end, bytes + (replySize?.expected ?? 0))
    } else if (!this.endpoint.owned) {
      const answered = (): void => {
        if (this.#stuck === socket) this.#stuck = undefined
      }
      this.#stuck = socket
      reply.then(answered, answered)
    }
    return this.#late(deadline, writes)
  }

  /** After a failover the address may lead to the new primary, while this connection stays with the old one. */
  #reconnect(): void {
    const { client, owned } = this.endpoint
    if (
      !owned ||
      client.isCluster ||
      performance.now() - this.#reconnected < RETRY_POLICY.readOnlyReply.atMostEveryMs
    )
      return
    this.#reconnected = performance.now()
    client.disconnect(true)
  }

  /** Pending while a command would have to wait. A `send` that follows immediately with this deadline is admitted. */
  waitForRoom(deadline: Deadline, keys: KeyGroup): Promise<void> | undefined {
    return this.#admissionFor(keys).waitForRoom(deadline, () => this.#notSent(deadline))
  }

  /** Counts a command that has been answered as in flight until `end` settles. */
  holdUntil(end: Promise<unknown>, keys: KeyGroup, bytes: number): void {
    this.#admissionFor(keys).holdUntil(end, bytes)
  }

  /**
   * The command may run twice. It must read, have an idempotency record, compare before it sets, or refuse `again`.
   */
  send<T>(deadline: Deadline, command: Command<T>, options: SendOptions = {}): Promise<T> {
    return this.#admissionFor(options.keys).run(
      deadline,
      options.bytes ?? 0,
      () => this.#sendAdmitted(deadline, command, options),
      () => this.#notSent(deadline),
      options.replySize,
    )
  }

  #noteAnswer(socket: unknown): void {
    this.#commandRefused = false
    if (socket === this.#lastAnswered) return
    this.#lastAnswered = socket
    this.onReconnect?.()
  }

  async #sendAdmitted<T>(deadline: Deadline, command: Command<T>, options: SendOptions): Promise<T> {
    const { client, address } = this.endpoint
    const { writes = false } = options
    const preparing = options.prepare?.()
    if (preparing) await preparing
    let outcomeUnknown = false
    let failure: unknown
    let keptBack = false

    const attempt = async (): Promise<T | Retry> => {
      if (!this.ready) {
        keptBack = true
        await this.#readiness.wait(deadline, failure).catch(({ code, message }: ResourceError) => {
          throw callError(code, message, outcomeUnknown)
        })
      }
      if (hasEnded(deadline) || (writes && !outcomeUnknown && this.#tooLateToWrite(deadline)))
        throw keptBack && !failure ? this.#notSent(deadline) : this.#late(deadline, outcomeUnknown, failure)
      const socket = (client as Redis).stream
      if (socket && socket === this.#stuck) {
        keptBack = true
        return new Retry('socketBlocked')
      }
      try {
        const reply = command(client, outcomeUnknown)
        const limit = deadline.commandTimeout
          ? { ...deadline, at: Math.min(deadline.at, performance.now() + deadline.commandTimeout) }
          : deadline
        const answer = await withDeadline(limit, reply, () => this.#giveUp(reply, socket, deadline, options))
        this.#noteAnswer(socket)
        options.replySize?.note(answer)
        return answer
      } catch (error) {
        if (error instanceof ResourceError) throw error
        // If the socket is a new one, the application's own client may have sent the command again by itself.
        outcomeUnknown ||=
          writes && ((client as Redis).stream !== socket || mayHaveRun(error, client.isCluster))
        // The command itself answers NOSCRIPT by sending the script, unless the time is up.
        if (replyCode(error) === 'NOSCRIPT') throw this.#late(deadline, outcomeUnknown, failure)
        const untrusted = !replyCode(error) && nodeTlsError(client as Cluster, this.#nodeFor(options.keys))
        if (untrusted) throw callError(untrusted.code, untrusted.message, outcomeUnknown)
        this.#commandRefused = !isTransient(error)
        if (deadline.noRetry || this.#commandRefused) throw toResourceError(error, address, outcomeUnknown)
        failure = error
        if (replyCode(error) === 'READONLY') this.#reconnect()
        return new Retry('transientError', async () => {
          if (hasEnded(deadline)) throw this.#late(deadline, outcomeUnknown, failure)
        })
      }
    }
    return withRetries(attempt, deadline)
  }
}
