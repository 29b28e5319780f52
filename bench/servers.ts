import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startRediSearch } from './contenders/other-redis.js'
import { type Postgres, startPostgres } from './contenders/postgres-server.js'
import { type Server, startRedis } from './redis-server.js'

/** What a section works with: its settings, and fresh folders and loopback servers that end with it. */
export class Bench {
  readonly count: number
  readonly only: RegExp
  readonly #running: { stop(): Promise<void> }[] = []

  constructor(count: number, only: RegExp) {
    this.count = count
    this.only = only
  }

  async folder(): Promise<string> {
    const dir = await mkdtemp(join(tmpdir(), 'redis-resources-bench-'))
    this.#running.push({ stop: () => rm(dir, { recursive: true }) })
    return dir
  }

  async redis(extraArgs: readonly string[] = []): Promise<Server> {
    const server = await startRedis(extraArgs)
    this.#running.push(server)
    return server
  }

  async postgres(): Promise<Postgres | undefined> {
    return this.#peer(await startPostgres(), 'PostgreSQL', 'postgresql')
  }

  async rediSearch(): Promise<Server | undefined> {
    return this.#peer(await startRediSearch(), 'RediSearch', 'redis-redisearch')
  }

  #peer<T extends Server | Postgres>(
    server: T | undefined,
    name: string,
    debianPackage: string,
  ): T | undefined {
    if (server) this.#running.push(server)
    else console.log(`${name} is skipped; install it with: sudo apt-get install ${debianPackage}`)
    return server
  }

  async stop(): Promise<void> {
    await Promise.all(this.#running.splice(0).map((server) => server.stop()))
  }
}
