/** Reads and writes the Redis keys beside a store's own, for the key gateway. It has a connection of its own. */

import type { Cluster, Redis } from 'ioredis'
import { callError, ResourceError } from '../errors.js'
import type { Client } from './client.js'
import type { Connection } from './connection.js'
import { replyCode } from './errors.js'
import { type LuaScript, luaScript } from './lua.js'

/** lua/plain_keys.lua says what each means. */
export interface KeyRequest {
  readonly operation: 'read' | 'create' | 'update' | 'delete'
  readonly type?: string | undefined
  readonly ranking?: string | undefined
  readonly side?: string | undefined
  readonly value?: Buffer | undefined
  readonly field?: Buffer | undefined
}

export interface KeyPageOptions {
  readonly cursor: string | undefined
  readonly elements: number
  readonly bytes: number
}

export interface KeyReply {
  readonly outcome:
    | 'ok'
    | 'no_database'
    | 'exists'
    | 'missing'
    | 'missing_field'
    | 'needs_field'
    | 'other_type'
    | 'unserved_type'
    | 'too_large'
  readonly type: string
  readonly cursor: string | null
  readonly elements: readonly Buffer[]
}

type Argument = string | Buffer

const WRITE_SCRIPT = luaScript('plain_keys', '')
const SCRIPTS = {
  read: luaScript('plain_keys', 'no-writes'),
  create: WRITE_SCRIPT,
  update: WRITE_SCRIPT,
  delete: luaScript('plain_keys', 'allow-oom'),
}

const NO_DATABASE: KeyReply = { outcome: 'no_database', type: '', cursor: null, elements: [] }

async function evaluate(
  client: Client,
  script: LuaScript,
  keys: Argument[],
  args: Argument[],
): Promise<KeyReply> {
  const send = (command: string, code: string) =>
    client.callBuffer(command, code, keys.length, ...keys, ...args)
  const reply = await send('evalsha', script.sha)
    .catch((error: unknown) =>
      replyCode(error) === 'NOSCRIPT' ? send('eval', script.source) : Promise.reject(error),
    )
    .catch((error: unknown) => {
      if (replyCode(error) !== 'NOPERM') throw error
      throw new ResourceError('forbidden', "Redis denies this key to the store's user; allow it in the ACL")
    })
  const [outcome, type = '', cursor = '', ...elements] = reply as Buffer[]
  const head = { outcome: String(outcome) as KeyReply['outcome'], type: String(type) }
  return { ...head, cursor: String(cursor) || null, elements }
}

function addressOf({ options }: Redis): string {
  return `${options.host}:${options.port}`
}

/** Keys are named as the store's client names them: its `keyPrefix` is added and taken off here. */
export class PlainKeys {
  readonly cluster: boolean
  readonly connection: Connection
  readonly #prefix: string
  /** How the store's own keys begin, without the prefix and with it. */
  readonly #reserved: readonly string[]

  /** `reservedPrefixes` are those of the store's own keys. */
  constructor(storeConnection: Connection, reservedPrefixes: readonly string[]) {
    const { client } = storeConnection.endpoint
    this.cluster = client.isCluster
    // A plain key has no idempotency record, so the client must never send a write again by itself.
    this.connection = storeConnection.duplicate({ retryDelayOnFailover: 0, clusterNodeRetryStrategy: null })
    this.#prefix = client.options.keyPrefix ?? ''
    this.#reserved = [...reservedPrefixes, ...reservedPrefixes.map((reserved) => this.#prefix + reserved)]
  }

  isReserved(key: Buffer): boolean {
    return this.#reserved.some((reserved) => key.indexOf(reserved) === 0)
  }

  async run(db: number, key: Buffer, request: KeyRequest & Partial<KeyPageOptions>): Promise<KeyReply> {
    if (this.cluster && db !== 0) return NO_DATABASE
    const { value = '', field, ...rest } = request
    const script = SCRIPTS[request.operation]()
    const head = JSON.stringify({ ...rest, db: this.#toSelect(db), hasField: field !== undefined })
    const send = async (client: Client, again: boolean): Promise<KeyReply> => {
      if (again) throw callError('unavailable', 'the connection to Redis was lost', true)
      return evaluate(client, script, [key], [head, value, field ?? ''])
    }
    return this.connection.send(this.connection.deadline(), send, {
      writes: request.operation !== 'read',
      bytes: value.length,
    })
  }

  /** In a Cluster, a cursor is the number of a primary, a dash, and the cursor on that primary. */
  async list(db: number, match: Buffer, bounds: KeyPageOptions): Promise<KeyReply> {
    if (this.cluster && db !== 0) return NO_DATABASE
    const [cursor = '0', nodeIndex = '0'] = (bounds.cursor ?? '0').split('-').reverse()
    const head = JSON.stringify({ ...bounds, operation: 'list', db: this.#toSelect(db), cursor })
    const pattern = Buffer.concat([Buffer.from(this.#prefix.replace(/[\\*?[\]]/g, '\\$&')), match])
    const args = [head, pattern, ...this.#reserved.map((reserved) => this.#prefix + reserved)]
    const reply = await this.connection.send(this.connection.deadline(), async (client) => {
      const script = SCRIPTS.read()
      if (!client.isCluster) return evaluate(client, script, [], args)
      const nodes = (client as Cluster).nodes('master').sort((a, b) => (addressOf(a) < addressOf(b) ? -1 : 1))
      const node = nodes[Number(nodeIndex)]
      if (!node) throw new ResourceError('cursor_expired', 'the cluster has no such node; begin again')
      const page = await evaluate(node, script, [], args)
      const onward = Number(nodeIndex) + 1 < nodes.length ? `${Number(nodeIndex) + 1}-0` : null
      return { ...page, cursor: page.cursor === null ? onward : `${nodeIndex}-${page.cursor}` }
    })
    return { ...reply, elements: reply.elements.map((key) => key.subarray(Buffer.byteLength(this.#prefix))) }
  }

  /** Undefined for the connection's own database, so that the ACL need not allow SELECT. */
  #toSelect(db: number): string | undefined {
    const own = this.cluster ? 0 : ((this.connection.endpoint.client as Redis).options.db ?? 0)
    return db === own ? undefined : String(db)
  }
}
