/** What the store learns from the server's INFO and its clock. A hosted server may leave out any field, or all INFO. */

import { ResourceError } from '../errors.js'

const OLDEST_SERVER = 7

function fieldOf(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1]
}

/** Refuses a server that is too old or only resembles Redis, and warns of one that may drop keys. */
export function checkServerInfo(
  info: string,
  address: string,
): { replica: boolean; time: number | undefined } {
  const refuse = (cause: string): never => {
    throw new ResourceError('unsupported', `${cause}; use Redis ${OLDEST_SERVER}.0 or later, or Valkey`)
  }
  if (fieldOf(info, 'dragonfly_version'))
    refuse(`the server at ${address} is Dragonfly, which cannot run the store's Lua scripts`)
  const version = fieldOf(info, 'redis_version')
  if (Number.parseInt(version ?? '', 10) < OLDEST_SERVER) refuse(`Redis at ${address} is version ${version}`)
  const policy = fieldOf(info, 'maxmemory_policy')
  if (policy && policy !== 'noeviction') {
    // Idempotency records and unfinished uploads have a Redis TTL; items do not.
    const loss = policy.startsWith('volatile-')
      ? 'a write that is sent again may apply twice'
      : 'it deletes items'
    const message = `Redis at ${address} has maxmemory-policy ${policy}, so when memory is short ${loss}`
    const remedy = 'set it to noeviction, or turn eviction off at your provider'
    process.emitWarning(`${message}; ${remedy}`, { code: 'REDIS_RESOURCES_EVICTION' })
  }
  const microseconds = fieldOf(info, 'server_time_usec')
  return {
    replica: fieldOf(info, 'role') === 'slave',
    time: microseconds ? Number(microseconds) / 1000 : undefined,
  }
}

/** The addresses of a primary's replicas that are online. */
export function replicasIn(info: string): { host: string; port: number }[] {
  const lines = info.matchAll(/^slave\d+:ip=([^,]+),port=(\d+),state=online/gm)
  return [...lines].map(([, host = '', port]) => ({ host, port: Number(port) }))
}

/** How much of the replication stream a primary has written, or a replica has applied. */
export function offsetIn(info: string): number {
  return Number(fieldOf(info, 'slave_repl_offset') ?? fieldOf(info, 'master_repl_offset'))
}

/** This process's clock, corrected by what the server has said of its own. */
export class ServerClock {
  /** The server's clock minus this process's, in milliseconds. */
  #skew = 0

  now(): number {
    return Date.now() + this.#skew
  }

  /**
   * The server's clock showed `time` at some moment between `asked` (by `Date.now()`) and now. This clock moves only as
   * far as it must to agree with that, so a slow reply does not set it wrong.
   */
  correct(time: number, asked: number): void {
    this.#skew = Math.max(Math.min(this.#skew, time - asked), time - Date.now())
  }
}
