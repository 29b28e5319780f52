/** The commands that the store needs, and which of them a server refuses. */
import { ResourceError } from '../../errors.js'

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

export function capabilitiesRequest(): { run: string[][]; ask: string[][] } {
  return { run: withArguments(READS), ask: withArguments({ ...WRITES, ...NOT_RUN }) }
}

export class Capabilities {
  /** The user may change no item. Such a store serves queries, as one on a replica does. */
  readonly readOnlyUser: boolean
  readonly #address: string
  readonly #refused: Partial<Record<string, string>>

  /** `refused` has the server's reason for each command that it refuses. */
  constructor(address: string, refused: Partial<Record<string, string>> = {}) {
    this.#address = address
    this.#refused = refused
    this.readOnlyUser = Object.keys(WRITES).every(
      (name) => name in refused || ON_TEMPORARY_KEYS.includes(name),
    )
  }

  /** Says which commands are missing for these uses, if any are. */
  #describeMissing(uses: readonly Use[]): string | undefined {
    const missing = (use: Use): string[] =>
      NEEDS[use]
        .split(/\s+/)
        .filter((name) => name in this.#refused && !(this.readOnlyUser && name in WRITES))
    const lacking = uses.filter((use) => missing(use).length > 0)
    const names = [...new Set(lacking.flatMap(missing))].sort()
    if (names.length === 0) return undefined
    const reason = this.#refused[names[0] as string] as string
    const remedy = /unknown/i.test(reason)
      ? 'remove any rename-command for that from its configuration'
      : `add ${names.map((name) => `+${name.toLowerCase()}`).join(' ')} to this user's ACL`
    const cause = `Redis at ${this.#address} refuses ${names.join(', ')} (${reason})`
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
    throw new ResourceError('unavailable', `Redis at ${this.#address} lets this user only read; ${remedy}`)
  }
}
