/** Lends each worker's Redis server to one test file after another. A file cannot tell it from a new server. */
import { isDeepStrictEqual } from 'node:util'
import { Redis } from 'ioredis'
import { type LocalRedis, startServer } from '../../src/local/server.js'

/** A server that does not answer for this long is paused or busy, and is replaced. */
const REPLY_TIMEOUT = 2000

/** The servers that no file is using. They end with the worker's process. */
const idle: { server: LocalRedis; initialState: unknown }[] = []

async function withClient<T>(url: string, work: (client: Redis) => Promise<T>): Promise<T> {
  const client = new Redis(url, { retryStrategy: () => null, commandTimeout: REPLY_TIMEOUT })
  try {
    return await work(client.on('error', () => {}))
  } finally {
    client.disconnect()
  }
}

/** What a test can change and `reset` does not undo. */
async function stateOf(client: Redis) {
  const [settings, users, info] = await Promise.all([
    client.config('GET', '*'),
    client.acl('LIST'),
    client.info(),
  ])
  return [settings, users, info.match(/^(connected_clients|role|master_replid|repl_backlog_active):.*/gm)]
}

function reset(client: Redis) {
  return Promise.all([
    client.flushall('SYNC'),
    client.script('FLUSH', 'SYNC'),
    client.acl('LOG', 'RESET'),
    client.slowlog('RESET'),
    client.config('RESETSTAT'),
  ])
}

async function startShared() {
  const server = await startServer()
  return { server, initialState: await withClient(server.url, stateOf).catch(() => undefined) }
}

/**
 * Returns a server with the default settings and no keys, scripts or statistics. `stop` gives it back.
 * A server that was killed, paused, configured, replicated or left with a client is not lent again.
 */
export async function borrowServer(): Promise<LocalRedis> {
  const shared = idle.pop() ?? (await startShared())
  const { server, initialState } = shared

  async function giveBack() {
    const reusable = await withClient(server.url, async (client) => {
      if (!isDeepStrictEqual(await stateOf(client), initialState)) return false
      await reset(client)
      return true
    }).catch(() => false)
    if (reusable) idle.push(shared)
    else await server.stop()
  }

  let returned: Promise<void> | undefined
  return { url: server.url, stop: () => (returned ??= giveBack()) }
}
