/** Runs scripts on one server or Cluster. A write applies once, and waits for replicas if the store asks for that. */

import { callError, ResourceError } from '../../errors.js'
import { type ReplySize, replySizeOf } from '../../redis/admission.js'
import { type Client, primaryOf, type Redis } from '../../redis/client.js'
import type { Connection } from '../../redis/connection.js'
import { replyCode } from '../../redis/errors.js'
import { awaitReplicas } from '../../redis/replica-wait.js'
import { ServerClock } from '../../redis/server-info.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import { Retry, withRetries } from '../../scheduling/retry.js'
import type { ResourceKeys } from '../format/keys.js'
import { Capabilities, checkRequirements } from './capabilities.js'
import { type IdempotencyKey, IdempotencyRecords } from './idempotency.js'
import { encodeRequest, LONG_REPLY, parseRows, parseStored, roughSize } from './messages.js'
import { SCRIPTS, type Script, type ScriptName } from './scripts.js'

/** What a script answers: its outcome, then the values of any rows. */
export type ScriptReply<Head> = [Head, ...unknown[]]

interface Outcome {
  readonly late?: true
  readonly time?: number
  readonly stale?: true
  readonly refused?: string
}

/** In milliseconds. */
const CLOSE_TIMEOUT = 500

export class ScriptRunner {
  /**
   * No write can succeed: the user may only read, or the server was a replica at opening and has accepted no write
   * since.
   */
  readOnly = false
  capabilities: Capabilities
  /** `connection`, unless writes wait for replicas. */
  readonly writing: Connection
  readonly #records: IdempotencyRecords
  #clock = new ServerClock()
  #timeInScripts = true
  readonly #onReplicas = new WeakMap<Connection, ScriptRunner>()

  /** `replicas` is how many must have a write before it is acknowledged. */
  constructor(
    readonly connection: Connection,
    private readonly replicas = 0,
  ) {
    this.capabilities = new Capabilities(connection.endpoint.address)
    this.writing = replicas > 0 ? connection.duplicate() : connection
    this.#records = new IdempotencyRecords(connection.timeout, this.#clock)
  }

  /** Connects, and checks what the server allows. `keys` are those of any resource. */
  async open(keys: ResourceKeys, fromReplicas: boolean): Promise<void> {
    const { connection } = this
    const deadline = connection.deadline()
    await connection.connect(deadline)
    const asked = Date.now()
    const options = { waitForReplicas: this.replicas, fromReplicas }
    const found = await checkRequirements(connection, deadline, keys, options)
    this.capabilities = found.capabilities
    this.readOnly =
      found.capabilities.readOnlyUser || (found.replica && !connection.endpoint.client.isCluster)
    this.#timeInScripts = found.timeInScripts
    if (found.time) this.#clock.correct(found.time, asked)
  }

  /** The runner for queries on a replica, which is taken to allow what its primary does. */
  onReplica(connection: Connection): ScriptRunner {
    const runner = this.#onReplicas.get(connection) ?? new ScriptRunner(connection)
    this.#onReplicas.set(connection, runner)
    runner.#clock = this.#clock
    runner.#timeInScripts = this.#timeInScripts
    return runner
  }

  /** Idempotency records that cannot be removed now expire by themselves. */
  async close(): Promise<void> {
    const { connection } = this
    const deadline: Deadline = { at: performance.now() + CLOSE_TIMEOUT, noRetry: true }
    const keys = connection.ready ? this.#records.spentKeys() : []
    await Promise.allSettled(keys.map((key) => connection.send(deadline, (client) => client.unlink(key))))
    this.writing.close()
    connection.close()
  }

  async run<Head>(
    deadline: Deadline,
    name: ScriptName,
    keys: ResourceKeys,
    request: object,
  ): Promise<ScriptReply<Head>> {
    const script = SCRIPTS[name]
    if (script.writes) this.capabilities.requireWriter()
    // A request names `columns` if it asks for items.
    const replySize = (request as { columns?: unknown }).columns ? replySizeOf(keys, name) : undefined
    if (script.recorded)
      return this.#runRecorded(deadline, script, keys, request, replySize) as Promise<ScriptReply<Head>>
    const json = JSON.stringify(request)
    const text = (await this.connection.send(
      deadline,
      (client) => this.#evaluate(client, script, deadline, keys, json),
      { writes: script.writes, keys, bytes: json.length, replySize },
    )) as string
    return (replySize ? this.parseItems(deadline, text, keys) : parseStored(text, keys)) as ScriptReply<Head>
  }

  /** Parses a reply that holds items: a short one at once, and a long one in time slices. */
  parseItems(deadline: Deadline, text: string, keys: ResourceKeys): unknown[] | Promise<unknown[]> {
    if (text.length < LONG_REPLY) return parseStored(text, keys) as unknown[]
    const parsing = parseRows(deadline, text, keys)
    // Otherwise replies could arrive faster than they are parsed, and pile up.
    this.connection.holdUntil(parsing, keys, text.length)
    return parsing
  }

  /** lua/lib/call.lua says what the arguments are. */
  #evaluate(
    client: Client,
    script: Script,
    deadline: Deadline,
    keys: ResourceKeys,
    request: string | Buffer,
    record = '',
  ): Promise<unknown> {
    const { sha, source } = script.code()
    const args = [keys.catalogue, keys.base, request]
    if (!this.#timeInScripts) args.push(record, String(Math.floor(this.#clock.now())))
    else if (record) args.push(record)
    return client.evalsha(sha, 2, ...args).catch((error: unknown) => {
      if (replyCode(error) !== 'NOSCRIPT' || hasEnded(deadline)) throw error
      return client.eval(source, 2, ...args)
    })
  }

  async #runRecorded(
    deadline: Deadline,
    script: Script,
    keys: ResourceKeys,
    request: object,
    replySize: ReplySize | undefined,
  ): Promise<ScriptReply<Outcome>> {
    const records = this.#records
    const bytes = roughSize(request)
    // A write is encoded and gets its record only once it is admitted, so that a waiting write takes little memory.
    let json: string | Buffer
    let record: IdempotencyKey | undefined
    let firstSent: number | undefined
    const prepare = (): Promise<unknown> | undefined => {
      const encoded = encodeRequest(request, bytes, deadline)
      if (typeof encoded !== 'string') return encoded.then((buffer) => (json = buffer))
      json = encoded
      return undefined
    }
    let resent = false
    const attempt = async (client: Client, again: boolean): Promise<ScriptReply<Outcome> | Retry> => {
      const node = client.isCluster && this.replicas === 0 ? undefined : primaryOf(client, keys)
      const socket = node?.stream
      record ??= records.take(keys)
      records.inDoubt ||= again
      firstSent ??= Date.now()
      const recordText = records.text(record, deadline, again || client.isCluster)
      const text = await this.#evaluate(client, script, deadline, keys, json, recordText)
      const reply = parseStored(text as string, keys) as ScriptReply<Outcome>
      const { late, time, stale, refused } = reply[0]
      if (time) this.#clock.correct(time, firstSent)
      // A caller's client has sent it again by itself, so the first copy may still be on its way.
      const resentNow = !again && node !== undefined && node.stream !== socket
      resent ||= resentNow
      if (late || resentNow) {
        if (hasEnded(deadline)) throw new Error('too late')
        return new Retry('idempotencyCheck')
      }
      if (this.replicas > 0 && !stale && !refused) await this.#confirm(client, keys, node, socket, deadline)
      return reply
    }
    try {
      const reply = await this.writing.send(
        deadline,
        (client, again) => withRetries(() => attempt(client, again || resent)),
        { writes: true, keys, bytes, replySize, prepare },
      )
      this.readOnly = false
      return reply
    } catch (error) {
      records.inDoubt ||= (error as ResourceError).outcomeUnknown
      throw this.#explained(error as ResourceError)
    } finally {
      if (record) records.release(record)
    }
  }

  async #confirm(
    client: Client,
    keys: ResourceKeys,
    node: Redis | undefined,
    socket: unknown,
    deadline: Deadline,
  ): Promise<void> {
    if (!node || primaryOf(client, keys) !== node) throw new Error('the slot has moved')
    if (!(await awaitReplicas(node, socket, this.replicas, deadline)))
      throw callError('timeout', 'the replicas were too slow', true)
  }

  #explained(error: ResourceError): ResourceError {
    if (this.replicas === 0 || error.code !== 'timeout' || !error.outcomeUnknown) return error
    const message = `the write was not confirmed by the ${this.replicas} of waitForReplicas: ${error.message}`
    return new ResourceError('timeout', message, { outcomeUnknown: true })
  }
}
