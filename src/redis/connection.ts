/** Sends commands to one server or Cluster. Each waits for admission, and is retried until its deadline. */

import type { Cluster, ClusterOptions, Redis } from 'ioredis'
import { abortError, callError, NotSentError, ResourceError } from '../errors.js'
import { type Deadline, hasEnded, withDeadline } from '../scheduling/deadline.js'
import { RETRY_POLICY, Retry, withRetries } from '../scheduling/retry.js'
import { Admission, type Load, MAX_IN_FLIGHT, type ReplySize } from './admission.js'
import type { Client, KeyGroup, RedisEndpoint } from './client.js'
import { duplicateOf, nodeOf, nodeTlsError, onPrimary } from './client.js'
import { isTransient, mayHaveRun, replyCode, toResourceError, unreachableError } from './errors.js'
import { tlsError, wrongSchemeError } from './tls.js'

function notConnected(error: unknown, address: string): ResourceError {
  return tlsError(error, address) ?? unreachableError(error, address)
}

/** Waits for a client to be connected. No command is sent before that, so none waits in the client's own queue. */
class Readiness {
  /** The calls that wait. Each leaves at its deadline. */
  readonly #waiting = new Set<() => void>()
  #lastError: unknown
  closed = false

  constructor(private readonly endpoint: RedisEndpoint) {
    if (!endpoint.owned) return
    endpoint.client.on('error', (error: Error & { lastNodeError?: unknown }) => {
      this.#lastError = error.lastNodeError ?? error
    })
    endpoint.client.on('ready', () => {
      this.#lastError = undefined
    })
  }

  get ready(): boolean {
    return this.endpoint.client.status === 'ready' && !this.closed
  }

  /** The latest try to connect was turned down, as for a wrong password or certificate. */
  get refused(): boolean {
    return !isTransient(this.#lastError) || tlsError(this.#lastError, this.endpoint.address) !== undefined
  }

  /** The first connection of our own client, which fails at once instead of being tried again. */
  async connect(deadline: Deadline): Promise<void> {
    const { client, address } = this.endpoint
    await withDeadline(deadline, client.connect(), () => undefined).catch(() => {
      const error = this.#lastError
      const mismatch = replyCode(error) ? undefined : wrongSchemeError(client as Redis, error, address)
      throw mismatch ?? notConnected(error, address)
    })
  }

  close(): void {
    this.closed = true
    this.#wake()
  }

  /** Why nothing can be sent while it is not ready. */
  failure(): ResourceError {
    if (this.closed) return new ResourceError('unavailable', 'the store is closed; open another')
    return notConnected(this.#lastError, this.endpoint.address)
  }

  readonly #wake = (): void => {
    for (const wake of this.#waiting) wake()
  }

  #woken(deadline: Deadline, failure: unknown): Promise<void> {
    const { client, address } = this.endpoint
    let wake = (): void => undefined
    const woken = new Promise<void>((resolve) => {
      wake = resolve
    })
    if (this.#waiting.size === 0) client.on('ready', this.#wake).on('end', this.#wake)
    this.#waiting.add(wake)
    const late = (): Error =>
      deadline.signal?.aborted ? abortError(false) : notConnected(this.#lastError ?? failure, address)
    return withDeadline(deadline, woken, late).finally(() => {
      this.#waiting.delete(wake)
      if (this.#waiting.size === 0) client.off('ready', this.#wake).off('end', this.#wake)
    })
  }

  /** `failure` ended the caller's last try. It is reported if the store itself closed the connection. */
  async wait(deadline: Deadline, failure?: unknown): Promise<void> {
    const { client, owned } = this.endpoint
    const idle = (): boolean => client.status === 'wait' || (owned && client.status === 'end')
    if (idle() && !this.closed) client.connect().catch(() => undefined)
    while (!this.ready) {
      if (this.closed || client.status === 'end') throw this.failure()
      await this.#woken(deadline, failure)
    }
  }
}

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

  constructor(
    readonly endpoint: RedisEndpoint,
    readonly timeout: number,
    readonly maxInFlight = MAX_IN_FLIGHT,
  ) {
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
    const recently = performance.now() - this.#reconnected < RETRY_POLICY.readOnlyReply.atMostEveryMs
    if (!owned || client.isCluster || recently) return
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

  /** Sends one read command to the primary. `name` is in lower case; see `onPrimary`. */
  read<T>(deadline: Deadline, name: string, args: (string | number)[], options?: SendOptions): Promise<T> {
    return this.send(deadline, (client) => onPrimary(client).call(name, args) as Promise<T>, options)
  }

  #noteAnswer(socket: unknown): void {
    this.#commandRefused = false
    if (socket === this.#lastAnswered) return
    this.#lastAnswered = socket
    this.onReconnect?.()
  }

  #sendAdmitted<T>(deadline: Deadline, command: Command<T>, options: SendOptions): Promise<T> {
    const { client, address } = this.endpoint
    const { writes = false } = options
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
    const preparing = options.prepare?.()
    return preparing ? preparing.then(() => withRetries(attempt, deadline)) : withRetries(attempt, deadline)
  }
}
