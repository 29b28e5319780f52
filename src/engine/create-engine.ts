/** The implementation of `Engine`: one store's connections and tables. */

import { ResourceError } from '../errors.js'
import { endpointOf } from '../redis/client.js'
import { Connection } from '../redis/connection.js'
import { PlainKeys } from '../redis/plain-keys.js'
import { Replicas } from '../redis/replication/replicas.js'
import type { TlsOptions } from '../redis/tls.js'
import type { ActiveCalls } from '../scheduling/active-calls.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Model } from '../schema/model/model.js'
import { createFeedReader } from './changes.js'
import { checkTables } from './check/check.js'
import { DataLoss } from './data-loss.js'
import { applyDefinitions, loadCatalogues } from './definitions/apply.js'
import type { BuildOptions, CheckResult, Engine, FeedReader, Health, Partition } from './engine.js'
import { keyPrefixesOf, resourceKeys } from './format/keys.js'
import { partitionNumber, partitionTag } from './format/partitions.js'
import { checkHealth } from './health.js'
import type { EngineContext } from './keyspace.js'
import { DEFAULT_TUNING, Keyspace } from './keyspace.js'
import { Maintenance } from './maintenance.js'
import { TablePartition } from './partition.js'
import { ScriptRunner } from './scripts/runner.js'
import type { Table } from './table.js'
import { writeBatches } from './write/batches.js'
import { encodeChecked } from './write/encode.js'

export interface EngineOptions {
  /** A URL, or the application's own client. */
  readonly redis: unknown
  readonly tls?: TlsOptions | undefined
  readonly namespace: string
  readonly models: readonly Model[]
  readonly timeout: number
  readonly maxInFlight?: number
  readonly fromReplicas?: boolean
  readonly waitForReplicas?: number
}

class RedisEngine implements Engine {
  readonly namespace: string
  readonly timeout: number
  readonly #calls: ActiveCalls
  readonly #connection: Connection
  readonly #context: EngineContext
  /** The keyspace of the namespace itself. Each partition of a partitioned resource has another. */
  readonly #home: Keyspace
  /** The partitions of all the resources. */
  readonly #partitions: readonly TablePartition[]
  readonly #tables: readonly Table[]
  /** Those of the key gateways. */
  readonly #otherConnections: Connection[] = []

  constructor(options: EngineOptions, calls: ActiveCalls) {
    const { namespace, timeout } = options
    const connection = new Connection(
      endpointOf(options.redis, timeout, options.tls),
      timeout,
      options.maxInFlight,
    )
    this.namespace = namespace
    this.timeout = timeout
    this.#calls = calls
    this.#connection = connection
    this.#context = {
      runner: new ScriptRunner(connection, options.waitForReplicas),
      replicas: options.fromReplicas ? new Replicas(connection) : undefined,
      maintenance: new Maintenance(() => this.#tables),
      tuning: { ...DEFAULT_TUNING },
      dataLoss: new DataLoss(namespace),
    }
    this.#home = new Keyspace(this.#context, namespace)
    this.#partitions = options.models.flatMap((model) =>
      this.#keyspacesOf(model).map((keyspace) => new TablePartition(model, keyspace.table(model.name))),
    )
    this.#tables = this.#partitions.map(({ table }) => table)
  }

  #keyspacesOf({ name, partitions }: Model): Keyspace[] {
    if (!partitions) return [this.#home]
    return Array.from(
      { length: partitions },
      (_, i) => new Keyspace(this.#context, partitionTag(this.namespace, name, i, partitions)),
    )
  }

  get readOnly(): boolean {
    return this.#context.runner.readOnly
  }

  deadline(signal?: AbortSignal): Deadline {
    return this.#connection.deadline(signal)
  }

  /** It checks every stored format, and writes nothing. */
  async #connect(): Promise<void> {
    const { runner, replicas } = this.#context
    await runner.open(resourceKeys(this.namespace, this.#tables[0]?.name ?? 'none'), replicas !== undefined)
    await loadCatalogues(this.#home, this.#partitions)
  }

  async open(options: BuildOptions): Promise<void> {
    const { runner, replicas, maintenance, dataLoss } = this.#context
    const tables = this.#tables
    await this.#connect()
    await applyDefinitions(this.#home, this.#partitions, options, this.#calls)
    await Promise.all(tables.map(({ keys }) => replicas?.prepare(keys)))
    if (tables.some(({ catalogue }) => catalogue.feed))
      runner.capabilities.warnUnlessAllowed('reading the change feed')
    // A crash may have left a long deletion unfinished.
    const referenced = tables.find(({ catalogue }) => catalogue.referrers.length > 0)
    if (referenced) maintenance.resumeCascade(referenced)
    // A `get` does not look at the catalogue, so a process that only gets would not notice an empty restart.
    this.#connection.onReconnect = () => {
      if (tables[0]) dataLoss.reloadAndCheck(tables[0], this.deadline()).catch(() => undefined)
    }
  }

  async openForReading(): Promise<void> {
    await this.#context.maintenance.close()
    await this.#connect()
    for (const table of this.#tables) {
      const { origin } = table.catalogue
      const message = `Redis lost the data of ${table.name} while it was being read`
      if (origin)
        table.registration = {
          origin,
          renew: () => Promise.reject(new ResourceError('unavailable', message)),
        }
    }
  }

  async close(): Promise<void> {
    const { runner, replicas, maintenance } = this.#context
    await Promise.all([this.#calls.end(this.timeout), maintenance.close()])
    replicas?.close()
    for (const connection of this.#otherConnections) connection.close()
    await runner.close()
  }

  partitionsOf(model: Model): Partition[] {
    return this.#partitions
      .filter(({ table }) => table.name === model.name)
      .map((partition) =>
        partition.model === model ? partition : new TablePartition(model, partition.table),
      )
  }

  readonly partitionNumber = partitionNumber
  readonly encode = encodeChecked
  readonly write = writeBatches

  createFeedReader(): FeedReader {
    return createFeedReader(this.#connection.duplicate())
  }

  createPlainKeys(): PlainKeys {
    const keys = new PlainKeys(this.#connection, keyPrefixesOf(this.namespace))
    this.#otherConnections.push(keys.connection)
    return keys
  }

  check(repair: boolean, signal: AbortSignal | undefined): Promise<CheckResult> {
    return checkTables(this.#partitions, { repair, signal, track: this.#calls.track })
  }

  health(deadline: Deadline, waiting: number): Promise<Health> {
    const { runner, replicas, dataLoss } = this.#context
    const connections = [
      this.#connection,
      runner.writing,
      ...this.#otherConnections,
      ...(replicas?.connections ?? []),
    ]
    const loads = [...new Set(connections)].flatMap((connection) => connection.loads)
    return checkHealth(this.#tables, [...loads, { inFlight: 0, waiting }], dataLoss, deadline)
  }
}

/** `calls` are the store's calls in progress, which closing waits for. Nothing is sent before `open`. */
export function createEngine(options: EngineOptions, calls: ActiveCalls): Engine {
  return new RedisEngine(options, calls)
}
