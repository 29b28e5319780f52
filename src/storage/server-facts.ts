/** What opening learns from the server's INFO. */
import { ResourceError } from '../errors.js'

const OLDEST_SERVER = 7

/** By the first word of the policy. Receipts and uploads under way have a Redis TTL; items do not. */
const EVICTED: Partial<Record<string, string>> = {
  allkeys: 'it deletes items',
  volatile: 'a write that is sent again may apply twice',
}

function fieldOf(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1]
}

/** Refuses a server that is too old, and warns of one that may drop keys. */
export function checkServer(info: string, address: string): { replica: boolean; time: number | undefined } {
  const version = fieldOf(info, 'redis_version')
  if (Number.parseInt(version ?? '', 10) < OLDEST_SERVER) {
    const remedy = `use Redis ${OLDEST_SERVER}.0 or later, or Valkey`
    throw new ResourceError('unsupported', `Redis at ${address} is version ${version}; ${remedy}`)
  }
  const policy = fieldOf(info, 'maxmemory_policy')
  const loss = EVICTED[policy?.split('-')[0] ?? '']
  if (loss) {
    const message = `Redis at ${address} has maxmemory-policy ${policy}, so when memory is short ${loss}`
    process.emitWarning(`${message}; set it to noeviction`, { code: 'REDIS_RESOURCES_EVICTION' })
  }
  const microseconds = fieldOf(info, 'server_time_usec')
  return {
    replica: fieldOf(info, 'role') === 'slave',
    time: microseconds ? Number(microseconds) / 1000 : undefined,
  }
}

/** The addresses of a primary's replicas that are in step with it. */
export function replicasIn(info: string): { host: string; port: number }[] {
  const lines = info.matchAll(/^slave\d+:ip=([^,]+),port=(\d+),state=online/gm)
  return [...lines].map(([, host = '', port]) => ({ host, port: Number(port) }))
}

/** How much of the replication stream a primary has written, or a replica has applied. */
export function offsetIn(info: string): number {
  return Number(fieldOf(info, 'slave_repl_offset') ?? fieldOf(info, 'master_repl_offset'))
}
