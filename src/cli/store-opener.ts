/** Opens a verb's store on the server that the flags or the environment name, or else on a local one. */

import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Progress } from '../engine/engine.js'
import { hasCode } from '../errors.js'
import { shareServer } from '../local/sharing.js'
import type { Cluster } from '../redis/client.js'
import { clusterAt } from '../redis/cluster-discovery.js'
import { checkTls, type TlsOptions } from '../redis/tls.js'
import { type Inspection, inspect } from '../store/inspection.js'
import { openStore, type Store } from '../store/store.js'
import type { Config } from './config/load.js'
import { UsageError } from './exit.js'
import type { Reporter } from './output/reporter.js'

export interface TlsFlags {
  readonly tlsCa?: string
  readonly tlsCert?: string
  readonly tlsKey?: string
  readonly tlsServername?: string
  readonly tlsInsecure?: true
}

/** No message quotes the path, since a key may have been given in its place. */
function readPem(flag: string, path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined
  let content: Buffer
  try {
    content = readFileSync(path)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    throw new UsageError(`${flag}: cannot read the file (${code}); give the path of a PEM file`)
  }
  if (content.includes('-----BEGIN ')) return content
  throw new UsageError(`${flag}: the file is not in PEM format, which has a "-----BEGIN" line`)
}

/** Returns the config's `tls` with the flags applied, or undefined if there are no such flags. */
function tlsOfFlags(flags: TlsFlags, configured: TlsOptions | undefined): TlsOptions | undefined {
  const given = Object.entries({
    ca: readPem('--tls-ca', flags.tlsCa),
    cert: readPem('--tls-cert', flags.tlsCert),
    key: readPem('--tls-key', flags.tlsKey),
    servername: flags.tlsServername,
    // Naming an authority turns verification on, whatever the config says.
    rejectUnauthorized: flags.tlsInsecure ? false : flags.tlsCa === undefined ? undefined : true,
  }).filter(([, value]) => value !== undefined)
  if (given.length === 0) return undefined
  try {
    return checkTls({ ...configured, ...Object.fromEntries(given) })
  } catch (error) {
    if (!hasCode(error, 'invalid_definition')) throw error
    const [[path, [problem] = []] = ['tls']] = Object.entries(error.issues ?? {})
    throw new UsageError(`${path === 'tls' ? 'the TLS flags' : path.replace('tls.', '--tls-')} ${problem}`)
  }
}

export const DATA_DIRECTORY = '.data'

export interface OpenOverrides {
  readonly pruneIndexes?: boolean
  readonly buildIndexes?: 'foreground' | 'background' | undefined
}

export interface OpenedStore {
  readonly store: Store
  /** Whether the data is in `DATA_DIRECTORY`. */
  readonly local: boolean
}

/** The options of `openStore` that say how to connect. */
interface ConnectionOptions {
  readonly redis: string | Cluster
  readonly tls?: TlsOptions | undefined
}

export class StoreOpener {
  readonly #cleanups: (() => Promise<void>)[] = []
  #connection: ConnectionOptions | undefined

  constructor(
    private readonly config: Config,
    private readonly flags: TlsFlags & { readonly redis?: string },
    private readonly signal: AbortSignal,
    private readonly reporter: Reporter,
  ) {}

  async open(overrides: OpenOverrides = {}): Promise<OpenedStore> {
    const server = await this.#connect()
    const onProgress = overrides.buildIndexes === 'background' ? undefined : this.#buildProgress()
    const { namespace, resources, storeOptions } = this.config
    const options = { ...storeOptions, ...overrides, ...server }
    const store = await openStore({ ...options, namespace, resources, onProgress })
    this.#cleanups.push(() => store.close())
    this.reporter.endProgress()
    this.signal.throwIfAborted()
    return { store, local: this.#url === undefined }
  }

  async inspect(): Promise<Inspection> {
    const { redis, tls } = await this.#connect()
    const inspection = await inspect(redis, this.config, tls)
    this.#cleanups.push(inspection.close)
    this.signal.throwIfAborted()
    return inspection
  }

  async close(): Promise<void> {
    for (const cleanup of this.#cleanups.splice(0).reverse()) await cleanup()
  }

  get #url(): string | undefined {
    return this.flags.redis ?? (process.env.REDIS_URL || undefined)
  }

  async #connect(): Promise<ConnectionOptions> {
    const url = this.#url
    // `--redis "$UNSET"` gives an empty URL. Falling back on the local server would reach the wrong data.
    if (url === '') throw new UsageError('--redis is empty; give a URL, or leave the flag out')
    const tls = tlsOfFlags(this.flags, this.config.tls)
    if (tls && url === undefined)
      throw new UsageError('the TLS flags need a rediss:// URL; give one by --redis or REDIS_URL')
    // The config's `tls` is for the deployed server, so the local one ignores it.
    this.#connection ??= await (url === undefined
      ? this.#localServer()
      : this.#serverAt(url, tls ?? this.config.tls))
    this.signal.throwIfAborted()
    return this.#connection
  }

  async #serverAt(url: string, tls: TlsOptions | undefined): Promise<ConnectionOptions> {
    const cluster = await clusterAt(url, this.config.timeout, tls).catch((error: unknown) => {
      if (!hasCode(error, 'invalid_definition')) throw error
      throw new UsageError(`${this.flags.redis ? '--redis' : 'REDIS_URL'} ${error.issues?.redis?.[0]}`)
    })
    if (cluster) this.#cleanups.push(async () => cluster.disconnect())
    return cluster ? { redis: cluster } : { redis: url, tls }
  }

  async #localServer(): Promise<ConnectionOptions> {
    if (!existsSync(DATA_DIRECTORY))
      this.reporter.message(
        `There is no data here yet: starting an empty Redis in ${resolve(DATA_DIRECTORY)}`,
      )
    const { url, stop } = await shareServer(DATA_DIRECTORY, this.signal)
    this.#cleanups.push(stop)
    return { redis: url }
  }

  #buildProgress(): (progress: Progress) => void {
    let current: { task: string; advance: (done: number) => void } | undefined
    return ({ resource, paths, done, total }) => {
      // A build stores its position in Redis, so it can stop after any batch.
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
