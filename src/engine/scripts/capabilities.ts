/**
 * The commands that the store needs, and which of them a server refuses. A server is checked when the store opens, so
 * that a missing command is reported then, and not when the data has grown.
 */

import { ResourceError } from '../../errors.js'
import type { Client } from '../../redis/client.js'
import type { Connection } from '../../redis/connection.js'
import { isCommandRefused, replyText } from '../../redis/errors.js'
import { checkServerInfo } from '../../redis/server-info.js'
import type { Deadline } from '../../scheduling/deadline.js'
import type { ResourceKeys } from '../format/keys.js'
import { SCRIPTS } from './scripts.js'

/** Each command with arguments that are valid for it. lua/capabilities.lua puts a key in place of `$key`. */
const READS = {
  BITCOUNT: '$key',
  BITPOS: '$key 0',
  EXISTS: '$key',
  GETBIT: '$key 0',
  HGET: '$key a',
  HKEYS: '$key',
  HMGET: '$key a',
  HSCAN: '$key 0',
  HSTRLEN: '$key a',
  HVALS: '$key',
  PTTL: '$key',
  SCAN: '0 COUNT 1',
  SCARD: '$key',
  SINTERCARD: '1 $key',
  SISMEMBER: '$key a',
  SMEMBERS: '$key',
  SMISMEMBER: '$key a',
  SRANDMEMBER: '$key',
  SSCAN: '$key 0',
  STRLEN: '$key',
  TYPE: '$key',
  XLEN: '$key',
  XRANGE: '$key - +',
  XREVRANGE: '$key + -',
  ZCARD: '$key',
  ZCOUNT: '$key 0 0',
  ZLEXCOUNT: '$key - +',
  ZMSCORE: '$key a',
  ZRANGE: '$key 0 0',
  ZRANGEBYLEX: '$key - +',
  ZRANGEBYSCORE: '$key 0 0',
  ZRANK: '$key a',
  ZREVRANGE: '$key 0 0',
  ZSCAN: '$key 0',
  ZSCORE: '$key a',
}

const WRITES = {
  BITOP: 'AND $key $key',
  DEL: '$key',
  GETDEL: '$key',
  HDEL: '$key a',
  HSET: '$key a a',
  PERSIST: '$key',
  PEXPIRE: '$key 1',
  SADD: '$key a',
  SET: '$key a',
  SETBIT: '$key 0 0',
  SREM: '$key a',
  UNLINK: '$key',
  XADD: '$key * a a',
  ZADD: '$key 0 a',
  ZREM: '$key a',
  ZREMRANGEBYSCORE: '$key 0 0',
}

/** Queries use these on temporary keys, so a user that only reads may have them. */
const ON_TEMPORARY_KEYS = ['BITOP', 'DEL']

/** Opening runs the first two next, to read the catalogues. A server may keep the third out of scripts. */
const NOT_RUN = { EVALSHA: 'a 0', HGETALL: '$key', XREAD: 'STREAMS $key 0' }

/** The commands for each use. The keys appear in error messages. */
const NEEDS = {
  queries: `BITCOUNT BITPOS EVALSHA EXISTS HGET HGETALL HMGET SCARD SINTERCARD SMEMBERS SMISMEMBER SSCAN STRLEN
    ZCARD ZCOUNT ZLEXCOUNT ZMSCORE ZRANGE ZRANGEBYLEX ZRANGEBYSCORE ZRANK ZREVRANGE ZSCORE`,
  writes: `BITOP DEL GETDEL HDEL HKEYS HSET HSTRLEN PEXPIRE SADD SET SETBIT SRANDMEMBER SREM TYPE UNLINK ZADD
    ZREM`,
  'writes without TIME': 'PTTL',
  'the change feed': 'XADD',
  'reading the change feed': 'XRANGE XREAD XREVRANGE',
  files: 'HVALS PERSIST PTTL XADD XLEN XRANGE ZREMRANGEBYSCORE',
  'check()': 'GETBIT HSCAN SCAN SISMEMBER TYPE ZSCAN',
}

type Use = keyof typeof NEEDS

function withArguments(commands: Record<string, string>): string[][] {
  return Object.entries(commands).map(([name, rest]) => [name, ...rest.split(' ')])
}

function capabilitiesRequest(): { run: string[][]; ask: string[][] } {
  return { run: withArguments(READS), ask: withArguments({ ...WRITES, ...NOT_RUN }) }
}

export class Capabilities {
  /** The user may change no item. Such a store serves queries, as one on a replica does. */
  readonly readOnlyUser: boolean

  /** `refused` has the server's reason for each command that it refuses. */
  constructor(
    private readonly address: string,
    private readonly refused: Partial<Record<string, string>> = {},
  ) {
    this.readOnlyUser = Object.keys(WRITES).every(
      (name) => name in refused || ON_TEMPORARY_KEYS.includes(name),
    )
  }

  /** Says which commands are missing for these uses, if any are. */
  #describeMissing(uses: readonly Use[]): string | undefined {
    const missing = (use: Use): string[] =>
      NEEDS[use].split(/\s+/).filter((name) => name in this.refused && !(this.readOnlyUser && name in WRITES))
    const lacking = uses.filter((use) => missing(use).length > 0)
    const names = [...new Set(lacking.flatMap(missing))].sort()
    if (names.length === 0) return undefined
    const reason = this.refused[names[0] as string] as string
    const remedy = /unknown/i.test(reason)
      ? 'remove any rename-command for that from its configuration'
      : `add ${names.map((name) => `+${name.toLowerCase()}`).join(' ')} to this user's ACL`
    const cause = `Redis at ${this.address} refuses ${names.join(', ')} (${reason})`
    return `${cause}, which the store needs for ${lacking.join(' and ')}; ${remedy}, or use another server`
  }

  require(...uses: Use[]): void {
    const message = this.#describeMissing(uses)
    if (message) throw new ResourceError('unsupported', message)
  }

  /** For a use that the application may never make, and that changes nothing when it fails. */
  warnUnlessAllowed(use: Use): void {
    const message = this.#describeMissing([use])
    if (message) process.emitWarning(message, { code: 'REDIS_RESOURCES_RESTRICTED' })
  }

  requireWriter(): void {
    if (!this.readOnlyUser) return
    const remedy = 'add HSET and the other write commands to its ACL, and open the store again'
    throw new ResourceError('unavailable', `Redis at ${this.address} lets this user only read; ${remedy}`)
  }
}

/** The options of a store that ask more of its server. */
interface ReplicaOptions {
  readonly waitForReplicas: number
  readonly fromReplicas: boolean
}

interface ServerReport {
  readonly capabilities: Capabilities
  readonly replica: boolean
  /** The server's clock, if it is allowed to be read. */
  readonly time: number | undefined
  readonly timeInScripts: boolean
}

/** The reply of lua/capabilities.lua. */
interface ScriptReport {
  readonly refused: Record<string, string>
  readonly undeclared?: string
  readonly time?: number
}

type Answer<T> = { answer: T; refusal?: undefined } | { answer?: undefined; refusal: string }

/** A command that the server lacks or the ACL denies is no failure here. */
function tryCommand<T>(
  connection: Connection,
  deadline: Deadline,
  command: (client: Client) => Promise<T>,
): Promise<Answer<T>> {
  return connection.send<Answer<T>>(deadline, (client) =>
    command(client).then(
      (answer) => ({ answer }),
      (error: Error) => (isCommandRefused(error) ? { refusal: replyText(error) } : Promise.reject(error)),
    ),
  )
}

/** Refuses a server on which the store could not work, and warns of one on which it works with less. */
export async function checkRequirements(
  connection: Connection,
  deadline: Deadline,
  keys: ResourceKeys,
  { waitForReplicas, fromReplicas }: ReplicaOptions,
): Promise<ServerReport> {
  const { address } = connection.endpoint
  const refuse = (cause: string, remedy: string): never => {
    throw new ResourceError('unsupported', `Redis at ${address} ${cause}; ${remedy}`)
  }
  const request = JSON.stringify(capabilitiesRequest())
  const [info, script, wait] = await Promise.all([
    tryCommand(connection, deadline, (client) => client.info()),
    // By EVAL, which other scripts need only after the server has lost its cache of them.
    tryCommand(connection, deadline, (client) =>
      client.eval(SCRIPTS.capabilities.code().source, 2, keys.catalogue, keys.base, request),
    ),
    waitForReplicas > 0 ? tryCommand(connection, deadline, (client) => client.wait(0, 1)) : undefined,
  ])

  const { replica, time } = checkServerInfo(info.answer ?? '', address)
  if (script.refusal && /^NOPERM.*\bkeys?\b/.test(script.refusal)) {
    const remedy = `add ~${keys.root}* to this user's ACL; a script needs its keys for writing, even to read`
    throw new ResourceError('unavailable', `Redis at ${address} replied "${script.refusal}"; ${remedy}`)
  }
  if (script.refusal) {
    const remedy = "allow EVAL in this user's ACL, on Redis 7.0 or later, or on Valkey"
    refuse(`does not run the store's scripts (${script.refusal})`, remedy)
  }
  const [report] = JSON.parse(script.answer as string) as [ScriptReport]
  if (report.undeclared) {
    refuse(
      `lets a script use only the keys that it was called with (${report.undeclared})`,
      `the store's scripts need all of ${keys.root}*, so allow those in the ACL, or use another server`,
    )
  }
  const optionRemedy = 'allow it, or leave that option out'
  if (wait?.refusal && !replica)
    refuse(`refuses WAIT (${wait.refusal}), which waitForReplicas needs`, optionRemedy)
  if (info.refusal && fromReplicas)
    refuse(`refuses INFO (${info.refusal}), by which readFrom finds replicas`, optionRemedy)

  const capabilities = new Capabilities(address, report.refused)
  const timeInScripts = report.time !== undefined
  const forWrites = timeInScripts ? (['writes'] as const) : (['writes', 'writes without TIME'] as const)
  capabilities.require('queries', ...(capabilities.readOnlyUser ? [] : forWrites))
  capabilities.warnUnlessAllowed('check()')
  return { capabilities, replica, time: report.time ?? time, timeInScripts }
}
