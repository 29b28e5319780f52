/** Runs the scripts on one server or Cluster, so that each write applies once and is as safe as was asked. */

import type { Redis } from 'ioredis'
import { callError, ResourceError } from '../../errors.js'
import { type Client, primaryOf } from '../../redis/client.js'
import { ServerClock } from '../../redis/clock.js'
import type { Connection } from '../../redis/connection.js'
import { replyCode } from '../../redis/errors.js'
import { awaitReplicas } from '../../redis/replication/wait.js'
import { type ReplySize, replySizeOf } from '../../redis/reply-size.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import type { Keys } from '../format/keys.js'
import { Capabilities } from './capabilities.js'
import { type Receipt, Receipts } from './receipts.js'
import { LONG_REPLY, parseRows, parseStored } from './replies.js'
import { encodeRequest, roughSize } from './requests.js'
import { type Script, type ScriptName, scriptOf } from './scripts.js'
import { probeServer } from './server-check.js'

/** What a script answers: its outcome, then the values of any rows. */
export type Reply<Head> = [Head, ...unknown[]]

interface Outcome {
  readonly late?: true
  readonly time?: number
  readonly stale?: true
  readonly refused?: string
}

/** In milliseconds. */
const LONGEST_TIDYING = 500

/** A request names `columns` if it asks for items. */
function replySizeFor(name: ScriptName, keys: Keys, request: { columns?: unknown }): ReplySize | undefined {
  return request.columns ? replySizeOf(keys, name) : undefined
}

export class Runner {
  readonly connection: Connection
  /** The user may only read, or the server was a replica at opening and has accepted no write since. */
  readOnly = false
  capabilities: Capabilities
  /** `connection`, unless writes wait for replicas. */
  readonly writing: Connection
  readonly #replicas: number
  readonly #receipts: Receipts
  #clock = new ServerClock()
  #timeInScripts = true

  /** `replicas` is how many must have a write before it is acknowledged. */
  constructor(connection: Connection, replicas = 0) {
    this.connection = connection
    this.capabilities = new Capabilities(connection.endpoint.address)
    this.#replicas = replicas
    this.writing = replicas > 0 ? connection.duplicate() : connection
    this.#receipts = new Receipts(connection.timeout, this.#clock)
  }

  /** The server is tried with `keys`, which are those of any resource. */
  async open(keys: Keys, fromReplicas: boolean): Promise<void> {
    const { connection } = this
    const deadline = connection.deadline()
    await connection.connect(deadline)
    const asked = Date.now()
    const found = await probeServer(connection, deadline, keys, {
      waitForReplicas: this.#replicas,
      fromReplicas,
    })
    this.capabilities = found.capabilities
    this.readOnly =
      found.capabilities.readOnlyUser || (found.replica && !connection.endpoint.client.isCluster)
    this.#timeInScripts = found.timeInScripts
    if (found.time) this.#clock.correct(found.time, asked)
  }

  /** A runner for queries on a replica, which is taken to allow what its primary does. */
  onReplica(connection: Connection): Runner {
    const runner = new Runner(connection)
    runner.#clock = this.#clock
    runner.#timeInScripts = this.#timeInScripts
    return runner
  }

  /** Receipts that cannot be removed now expire by themselves. */
  async close(): Promise<void> {
    const { connection } = this
    const deadline: Deadline = { at: performance.now() + LONGEST_TIDYING, once: true }
    const keys = connection.ready ? this.#receipts.spentKeys() : []
    await Promise.allSettled(keys.map((key) => connection.send(deadline, (client) => client.unlink(key))))
    this.writing.close()
    connection.close()
  }

  async run<Head>(deadline: Deadline, name: ScriptName, keys: Keys, request: object): Promise<Reply<Head>> {
    const script = scriptOf(name)
    if (script.writes) this.capabilities.requireWriter()
    const replySize = replySizeFor(name, keys, request)
    if (script.once) return this.#runOnce(deadline, script, keys, request, replySize) as Promise<Reply<Head>>
    const json = JSON.stringify(request)
    const text = (await this.connection.send(
      deadline,
      (client) => this.#evaluate(client, script, deadline, keys, json),
      { writes: script.writes, keys, bytes: json.length, replySize },
    )) as string
    return (replySize ? this.parseItems(deadline, text, keys) : parseStored(text, keys)) as Reply<Head>
  }

  /** Parses a reply that holds items: a short one at once, and a long one under the budget. */
  parseItems(deadline: Deadline, text: string, keys: Keys): unknown[] | Promise<unknown[]> {
    if (text.length < LONG_REPLY) return parseStored(text, keys) as unknown[]
    const parsing = parseRows(deadline, text, keys)
    // Otherwise replies could arrive faster than they are parsed, and pile up.
    this.connection.holdUntil(parsing, keys, text.length)
    return parsing
  }

  /** lua/lib/call.lua says what the arguments are. */
  #evaluate(
    client: Client,
    { sha, source }: Script,
    deadline: Deadline,
    keys: Keys,
    request: string | Buffer,
    receipt = '',
  ): Promise<unknown> {
    const args = [keys.catalogue, keys.base, request]
    if (!this.#timeInScripts) args.push(receipt, String(Math.floor(this.#clock.now())))
    else if (receipt) args.push(receipt)
    return client.evalsha(sha, 2, ...args).catch((error: unknown) => {
      if (replyCode(error) !== 'NOSCRIPT' || hasEnded(deadline)) throw error
      return client.eval(source, 2, ...args)
    })
  }

  async #runOnce(
    deadline: Deadline,
    script: Script,
    keys: Keys,
    request: object,
    replySize: ReplySize | undefined,
  ): Promise<Reply<Outcome>> {
    const receipts = this.#receipts
    const bytes = roughSize(request)
    // A write gets these only once it is admitted, so that one which waits costs neither.
    let json: string | Buffer
    let receipt: Receipt | undefined
    let firstSent: number | undefined
    const prepare = (): Promise<unknown> | undefined => {
      const encoded = encodeRequest(request, bytes, deadline)
      if (typeof encoded !== 'string') return encoded.then((buffer) => (json = buffer))
      json = encoded
      return undefined
    }
    const attempt = async (client: Client, again: boolean): Promise<Reply<Outcome>> => {
      const node = client.isCluster && this.#replicas === 0 ? undefined : primaryOf(client, keys)
      const socket = node?.stream
      receipt ??= receipts.take(keys)
      receipts.doubtful ||= again
      firstSent ??= Date.now()
      const receiptText = receipts.text(receipt, deadline, again || client.isCluster)
      const text = await this.#evaluate(client, script, deadline, keys, json, receiptText)
      const reply = parseStored(text as string, keys) as Reply<Outcome>
      const { late, time, stale, refused } = reply[0]
      if (time) this.#clock.correct(time, firstSent)
      // A caller's client has sent it again by itself, so the first copy may still be on its way.
      const resent = !again && node !== undefined && node.stream !== socket
      if (late || resent)
        return hasEnded(deadline) ? Promise.reject(new Error('too late')) : attempt(client, again || resent)
      if (this.#replicas > 0 && !stale && !refused) await this.#confirm(client, keys, node, socket, deadline)
      return reply
    }
    try {
      const reply = await this.writing.send(deadline, attempt, {
        writes: true,
        keys,
        bytes,
        replySize,
        prepare,
      })
      this.readOnly = false
      return reply
    } catch (error) {
      receipts.doubtful ||= (error as ResourceError).outcomeUnknown
      throw this.#explained(error as ResourceError)
    } finally {
      if (receipt) receipts.release(receipt)
    }
  }

  async #confirm(
    client: Client,
    keys: Keys,
    node: Redis | undefined,
    socket: unknown,
    deadline: Deadline,
  ): Promise<void> {
    if (!node || primaryOf(client, keys) !== node) throw new Error('the slot has moved')
    if (!(await awaitReplicas(node, socket, this.#replicas, deadline)))
      throw callError('timeout', 'the replicas were too slow', true)
  }

  #explained(error: ResourceError): ResourceError {
    if (this.#replicas === 0 || error.code !== 'timeout' || !error.outcomeUnknown) return error
    const message = `the write was not confirmed by the ${this.#replicas} of waitForReplicas: ${error.message}`
    return new ResourceError('timeout', message, { outcomeUnknown: true })
  }
}
