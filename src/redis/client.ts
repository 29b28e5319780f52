/**
 * The ioredis client behind a store: our own, made from a URL, or the caller's. Those that this package creates are
 * set up to behave alike on every version of ioredis, and on iovalkey.
 */

import { setImmediate as nextTurn } from 'node:timers/promises'
import { type Cluster, type ClusterOptions, Command, Redis, type RedisOptions } from 'ioredis'
import { errorAt, type ResourceError } from '../errors.js'
import { RETRY_POLICY, waitToRetry } from '../scheduling/retry.js'
import { isCommandRefused } from './errors.js'
import { type TlsOptions, tlsError, tlsFor, tlsForOther } from './tls.js'

/**
 * A `Redis` or `Cluster` of ioredis 5.3 or later, or of iovalkey. It is described by its members, since the classes
 * of two copies of ioredis are different types.
 */
export interface RedisClient {
  readonly status: string
  readonly isCluster: boolean
  readonly options: object
  evalsha(sha: string, numberOfKeys: number): Promise<unknown>
  duplicate(): unknown
}

/** Inside the store, any `RedisClient` has the types of the installed ioredis. */
export type Client = Redis | Cluster
export type { Cluster, Redis } from 'ioredis'

export interface RedisEndpoint {
  readonly client: Client
  /** Made by the store, which therefore closes it. */
  readonly owned: boolean
  /** For messages. It holds no credentials. */
  readonly address: string
}

/** A connection that stays silent for this many milliseconds beyond the timeout is replaced. */
const SILENCE = 1000

/** Only ioredis 6 knows the first two. The others always speak RESP2. */
const REPLY_SETTINGS = { protocol: 2, replyMapping: 'legacy', commandTimeout: undefined } as const

/** The store does its own retries. Its clients send a command once, immediately or not at all. */
const OWN_SETTINGS = {
  ...REPLY_SETTINGS,
  lazyConnect: true,
  enableReadyCheck: true,
  enableOfflineQueue: false,
  enableAutoPipelining: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  socketTimeout: undefined,
  retryStrategy: (attempt: number) => RETRY_POLICY.reconnect.delay(attempt - 1),
} as const

function setUp(client: Redis, timeout: number, db: number | undefined): Redis {
  replaceReadyCheck(client, db)
  replaceWhenSilent(client, timeout + SILENCE)
  return client
}

function refuseRedisOption(message: string): never {
  throw errorAt('invalid_definition', 'redis', message)
}

function ownClient(url: string, timeout: number, given: TlsOptions | undefined): Redis {
  const parsed = URL.canParse(url) ? new URL(url) : undefined
  // The text is never quoted: whatever is wrong with it, it may hold a password.
  if (!parsed || !['redis:', 'rediss:'].includes(parsed.protocol) || !/^(\/\d*)?$/.test(parsed.pathname)) {
    refuseRedisOption(
      'must be like redis://user:password@host:6379/0 or rediss://...; percent-encode the password',
    )
  }
  const secure = parsed.protocol === 'rediss:'
  if (given && !secure)
    refuseRedisOption('must begin with rediss:// when TLS options are given; redis:// is not encrypted')
  // In a URL's query, `tls` would overrule the options. It can name a profile of ioredis, which is kept.
  const profile = secure ? parsed.searchParams.get('tls') : null
  if (profile !== null) parsed.searchParams.delete('tls')
  const host = parsed.hostname.replace(/^\[|\]$/g, '') || 'localhost'
  try {
    const tls = secure ? tlsFor(host, { ...given, ...(profile && { profile }) }) : undefined
    const client = new Redis(parsed.href, { ...OWN_SETTINGS, tls })
    return setUp(client, timeout, client.options.db)
  } catch {
    return refuseRedisOption('has a malformed user name or password; percent-encode them')
  }
}

function isClient(value: unknown): value is Client {
  return typeof value === 'object' && value !== null && 'evalsha' in value && 'status' in value
}

function addressOf(client: Client): string {
  if (client.isCluster) return 'the cluster'
  const { host, port, path, sentinels, name } = (client as Redis).options
  return sentinels ? `the primary of "${name}"` : (path ?? `${host}:${port}`)
}

/** The database that a client uses now: its owner may have sent SELECT. */
function databaseOf(client: Redis): number | undefined {
  return (client as { condition?: { select: number } | null }).condition?.select ?? client.options.db
}

/** `clusterOptions` apply only to a Cluster. */
export function duplicateOf(client: Client, timeout: number, clusterOptions?: ClusterOptions): Client {
  if (!client.isCluster) {
    const db = databaseOf(client as Redis)
    return setUp((client as Redis).duplicate({ ...OWN_SETTINGS, db }), timeout, db)
  }
  const cluster = client as Cluster
  // ioredis 5 and iovalkey replace `redisOptions`, where the password and TLS are. Only ioredis 6 merges them.
  const redisOptions = { ...cluster.options.redisOptions, ...REPLY_SETTINGS }
  return prepareNodes(
    cluster.duplicate([], { ...clusterOptions, lazyConnect: true, scaleReads: 'master', redisOptions }),
  )
}

/** A client of one replica, with the credentials and key prefix of `primary`, which is `client` or its node. */
export function replicaClient(
  client: Client,
  primary: Redis,
  address: { host: string; port: number },
  timeout: number,
): Redis {
  const db = client.isCluster ? undefined : databaseOf(primary)
  const direct: RedisOptions = {
    ...address,
    ...(db && { db }),
    path: undefined,
    sentinels: undefined,
    readOnly: client.isCluster,
    tls: tlsForOther(address.host, primary.options.tls as TlsOptions | undefined),
    keyPrefix: client.options.keyPrefix,
  }
  return setUp(primary.duplicate({ ...OWN_SETTINGS, ...direct }), timeout, db)
}

export function slotOf(key: string): number {
  return new Command('get', [key]).getSlot() as number
}

/** The keys that a command uses. They share a hash tag, and so a Cluster slot. */
export interface KeyGroup {
  /** What they all begin with. It holds the hash tag. */
  readonly base: string
}

const slots = new WeakMap<KeyGroup, number>()

/** The address of the primary that serves some keys, if the client knows it. */
export function nodeOf(cluster: Cluster, keys: KeyGroup): string | undefined {
  const slot = slots.get(keys) ?? slotOf((cluster.options.keyPrefix ?? '') + keys.base)
  slots.set(keys, slot)
  return cluster.slots[slot]?.[0]
}

/** The connection that serves some keys. In a Cluster there may be none for a moment. */
export function primaryOf(client: Client, keys: KeyGroup): Redis | undefined {
  if (!client.isCluster) return client as Redis
  const cluster = client as Cluster
  const address = nodeOf(cluster, keys)
  return cluster.nodes('master').find(({ options }) => `${options.host}:${options.port}` === address)
}

export function endpointOf(redis: unknown, timeout: number, tls?: TlsOptions): RedisEndpoint {
  const owned = typeof redis === 'string'
  const client = owned ? ownClient(redis, timeout, tls) : redis
  if (!isClient(client))
    refuseRedisOption('must be a redis:// or rediss:// URL, or an ioredis or iovalkey client')
  if (tls && !owned)
    throw errorAt('invalid_definition', 'tls', 'is for a URL; give it to your own client when you make that')
  return { client, owned, address: addressOf(client) }
}

/** In milliseconds: how often a connection is checked for silence. */
const POLL_INTERVAL = 250

/** For `catch`: gives `undefined` if the ACL denies the command, or the server lacks it. */
export function unlessDenied(error: unknown): undefined {
  if (isCommandRefused(error)) return
  throw error
}

/** Returns the server's role, which a Sentinel client checks. */
async function checkReady(client: Redis, db: number | undefined): Promise<{ role?: string | undefined }> {
  const { stream } = client
  while (stream.writable) {
    const [, info = ''] = await Promise.all([db && client.select(db), client.info().catch(unlessDenied)])
    // ioredis 5 acts on a refused AUTH a moment later, and a server that lacks INFO says so even without a password.
    await nextTurn()
    if (!/^loading:1/m.test(info)) return { role: /^role:(\w+)/m.exec(info)?.[1] }
    await waitToRetry('serverLoading')
  }
  return {}
}

/**
 * The ready check of ioredis warns or fails where INFO is denied, and stays in database 0 if SELECT fails. Turning
 * it off is no remedy: ioredis 5 then reports "ready" before the server has answered AUTH and SELECT.
 */
function replaceReadyCheck(client: Redis, db?: number): void {
  const _readyCheck = (done: (error: unknown, info?: object) => void): void => {
    const { stream } = client
    const current = (): boolean => stream.writable && client.status === 'connect'
    checkReady(client, db).then(
      (info) => current() && done(null, info),
      (error: unknown) => current() && done(error),
    )
  }
  Object.assign(client, { _readyCheck })
}

/**
 * Replaces a connection that owes a reply and sends nothing for `limit` milliseconds. The `socketTimeout` of ioredis
 * is missing in 5.3, and in later versions of 5 its timer outlives the socket and destroys the next one.
 */
function replaceWhenSilent(client: Redis, limit: number): void {
  client.on('connect', () => {
    const { stream } = client
    if (stream.destroyed) return
    let silentFor = 0
    const timer = setInterval(() => {
      silentFor = client.commandQueue.length > 0 ? silentFor + POLL_INTERVAL : 0
      if (silentFor > limit) stream.destroy(new Error(`no reply for ${limit} ms`))
    }, POLL_INTERVAL).unref()
    stream.on('data', () => {
      silentFor = 0
    })
    stream.once('close', () => clearInterval(timer))
  })
}

/** By address: why the latest connection to a node failed. A Cluster tells a command only that it was closed. */
const nodeErrors = new WeakMap<object, Map<string, unknown>>()

/** Why the node at an address, or else any node, cannot be reached, if that is because of TLS. */
export function nodeTlsError(cluster: Cluster, address: string | undefined): ResourceError | undefined {
  const errors = [...(nodeErrors.get(cluster) ?? [])].filter(([node]) => node === (address ?? node))
  return errors.map(([node, error]) => tlsError(error, node)).find(Boolean)
}

/** Sets up each node of a Cluster client that has not connected yet. */
export function prepareNodes(cluster: Cluster): Cluster {
  const errors = new Map<string, unknown>()
  nodeErrors.set(cluster, errors)
  return cluster.on('+node', (node: Redis) => {
    const { host = '', port, tls } = node.options
    node.options.tls = tlsForOther(host, tls as TlsOptions | undefined)
    replaceReadyCheck(node)
    node.on('error', (error) => errors.set(`${host}:${port}`, error))
    node.on('ready', () => errors.delete(`${host}:${port}`))
  })
}

/**
 * Sends a read command to the primary, whatever the `scaleReads` of a caller's Cluster client.
 *
 * Name the command in lower case: otherwise iovalkey and older versions of ioredis 5 do not find its key, and so
 * neither prefix nor route it. Once the key is found, the name becomes upper case, which no version knows as a read.
 */
export function onPrimary(client: Client): Pick<Client, 'call' | 'callBuffer'> {
  if (!client.isCluster || (client as Cluster).options.scaleReads === 'master') return client
  const sendCommand = (command: Command): unknown => {
    command.getSlot()
    command.name = command.name.toUpperCase()
    return client.sendCommand(command)
  }
  return Object.create(client, {
    options: { value: { ...client.options, enableAutoPipelining: false } },
    sendCommand: { value: sendCommand },
  })
}
