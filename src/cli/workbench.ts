/** A verb's store, and the server behind it. */

import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Cluster } from 'ioredis'
import type { Progress } from '../engine/engine.js'
import { hasCode } from '../errors.js'
import { shareServer } from '../local/sharing.js'
import { clusterAt } from '../redis/cluster-discovery.js'
import type { TlsOptions } from '../redis/tls.js'
import { type Inspection, inspect } from '../store/inspection.js'
import { openStore, type Store } from '../store/store.js'
import type { Config } from './config/shape.js'
import { UsageError } from './exit.js'
import type { Reporter } from './output/reporter.js'
import { type TlsFlags, tlsOfFlags } from './tls-flags.js'

export const DATA_DIRECTORY = '.data'

export interface Opening {
  readonly pruneIndexes?: boolean
  readonly buildIndexes?: 'foreground' | 'background' | undefined
}

export interface OpenedStore {
  readonly store: Store
  /** Whether the data is in `DATA_DIRECTORY`. */
  readonly local: boolean
}

/** The options of `openStore` that say how to connect. */
interface Server {
  readonly redis: string | Cluster
  readonly tls?: TlsOptions | undefined
}

export class Workbench {
  readonly #endings: (() => Promise<void>)[] = []
  #found: Server | undefined

  constructor(
    private readonly config: Config,
    private readonly flags: TlsFlags & { readonly redis?: string },
    private readonly signal: AbortSignal,
    private readonly reporter: Reporter,
  ) {}

  async open(changes: Opening = {}): Promise<OpenedStore> {
    const server = await this.#server()
    const onProgress = changes.buildIndexes === 'background' ? undefined : this.#buildWatcher()
    const { namespace, resources, storeOptions } = this.config
    const store = await openStore({
      ...storeOptions,
      ...changes,
      ...server,
      namespace,
      resources,
      onProgress,
    })
    this.#endings.push(() => store.close())
    this.reporter.endProgress()
    this.signal.throwIfAborted()
    return { store, local: this.#url === undefined }
  }

  async inspect(): Promise<Inspection> {
    const { redis, tls } = await this.#server()
    const inspection = await inspect(redis, this.config, tls)
    this.#endings.push(inspection.close)
    this.signal.throwIfAborted()
    return inspection
  }

  async close(): Promise<void> {
    for (const end of this.#endings.splice(0).reverse()) await end()
  }

  get #url(): string | undefined {
    return this.flags.redis ?? (process.env.REDIS_URL || undefined)
  }

  async #server(): Promise<Server> {
    const url = this.#url
    // As from `--redis "$UNSET"`, which must not fall back on other data.
    if (url === '') throw new UsageError('--redis is empty; give a URL, or leave the flag out')
    const tls = tlsOfFlags(this.flags, this.config.tls)
    if (tls && url === undefined)
      throw new UsageError('the TLS flags need a rediss:// URL; give one by --redis or REDIS_URL')
    // The config's `tls` is for the deployed server, and must not stand in the way of the local one.
    this.#found ??= await (url === undefined
      ? this.#localServer()
      : this.#serverAt(url, tls ?? this.config.tls))
    this.signal.throwIfAborted()
    return this.#found
  }

  async #serverAt(url: string, tls: TlsOptions | undefined): Promise<Server> {
    const cluster = await clusterAt(url, this.config.timeout, tls).catch((error: unknown) => {
      if (!hasCode(error, 'invalid_definition')) throw error
      throw new UsageError(`${this.flags.redis ? '--redis' : 'REDIS_URL'} ${error.issues?.redis?.[0]}`)
    })
    if (cluster) this.#endings.push(async () => cluster.disconnect())
    return cluster ? { redis: cluster } : { redis: url, tls }
  }

  async #localServer(): Promise<Server> {
    if (!existsSync(DATA_DIRECTORY))
      this.reporter.message(
        `There is no data here yet: starting an empty Redis in ${resolve(DATA_DIRECTORY)}`,
      )
    const { url, stop } = await shareServer(DATA_DIRECTORY, this.signal)
    this.#endings.push(stop)
    return { redis: url }
  }

  #buildWatcher(): (progress: Progress) => void {
    let current: { task: string; advance: (done: number) => void } | undefined
    return ({ resource, paths, done, total }) => {
      // A build keeps its place in Redis, so it can stop after any batch.
      this.signal.throwIfAborted()
      const task = `${resource} (${paths.join('; ')})`
      if (current?.task !== task) {
        this.reporter.message(`Updating the indices of ${task}`)
        current = { task, advance: this.reporter.progress(resource, total) }
      }
      current.advance(done)
    }
  }
}
