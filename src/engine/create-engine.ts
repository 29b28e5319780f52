/** The implementation of `Engine`: one store's connections and tables. */

import { ResourceError } from '../errors.js'
import { endpointOf } from '../redis/client.js'
import { Connection } from '../redis/connection.js'
import { PlainKeys } from '../redis/plain-keys.js'
import { Replicas } from '../redis/replicas.js'
import type { TlsOptions } from '../redis/tls.js'
import type { ActiveCalls } from '../scheduling/active-calls.js'
import type { Model } from '../schema/model/model.js'
import { createFeedReader } from './changes.js'
import { checkTables } from './check/check.js'
import { applyDefinitions, loadCatalogues } from './definitions/apply.js'
import type { Engine } from './engine.js'
import { keyPrefixesOf, partitionNumber, partitionTag, resourceKeys } from './format/keys.js'
import { checkHealth, DataLoss } from './health.js'
import { Maintenance } from './maintenance.js'
import { createPartition } from './partition.js'
import { ScriptRunner } from './scripts/runner.js'
import { DEFAULT_TUNING, Keyspace } from './table.js'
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

/** `calls` are the store's calls in progress, which closing waits for. Nothing is sent before `open`. */
export function createEngine(options: EngineOptions, calls: ActiveCalls): Engine {
  const { namespace, models, timeout, fromReplicas = false } = options
  const endpoint = endpointOf(options.redis, timeout, options.tls)
  const connection = new Connection(endpoint, timeout, options.maxInFlight)
  const runner = new ScriptRunner(connection, options.waitForReplicas)
  const replicas = fromReplicas ? new Replicas(connection) : undefined
  const maintenance: Maintenance = new Maintenance(() => tables)
  const dataLoss = new DataLoss(namespace)
  const context = { runner, replicas, maintenance, dataLoss, tuning: { ...DEFAULT_TUNING } }
  const gatewayConnections: Connection[] = []

  /** The keyspace of the namespace itself. Each partition of a partitioned resource has another. */
  const home = new Keyspace(context, namespace)
  const keyspacesOf = ({ name, partitions: length }: Model): Keyspace[] =>
    length
      ? Array.from({ length }, (_, i) => new Keyspace(context, partitionTag(namespace, name, i, length)))
      : [home]
  const partitions = models.flatMap((model) =>
    keyspacesOf(model).map((keyspace) => createPartition(model, keyspace.table(model.name))),
  )
  const tables = partitions.map(({ table }) => table)

  /** It checks every stored format, and writes nothing. */
  async function connect(): Promise<void> {
    await runner.open(resourceKeys(namespace, models[0]?.name ?? 'none'), fromReplicas)
    await loadCatalogues(home, partitions)
  }

  return {
    namespace,
    timeout,
    isReadOnly: () => runner.readOnly,
    deadline: (signal) => connection.deadline(signal),

    async open(buildOptions) {
      await connect()
      await applyDefinitions(home, partitions, buildOptions, calls)
      await Promise.all(tables.map(({ keys }) => replicas?.prepare(keys)))
      if (tables.some(({ catalogue }) => catalogue.feed))
        runner.capabilities.warnUnlessAllowed('reading the change feed')
      // A crash may have left a long deletion unfinished.
      const referenced = tables.find(({ catalogue }) => catalogue.referrers.length > 0)
      if (referenced) maintenance.resumeCascade(referenced)
      // A `get` does not look at the catalogue, so a process that only gets would not notice an empty restart.
      connection.onReconnect = () => {
        if (tables[0]) dataLoss.reloadAndCheck(tables[0], connection.deadline()).catch(() => undefined)
      }
    },

    async openForReading() {
      await maintenance.close()
      await connect()
      for (const table of tables) {
        const { origin } = table.catalogue
        const message = `Redis lost the data of ${table.name} while it was being read`
        const renew = (): Promise<never> => Promise.reject(new ResourceError('unavailable', message))
        if (origin) table.registration = { origin, renew }
      }
    },

    async close() {
      await Promise.all([calls.end(timeout), maintenance.close()])
      replicas?.close()
      for (const other of gatewayConnections) other.close()
      await runner.close()
    },

    partitionsOf: (model) =>
      partitions
        .filter(({ table }) => table.name === model.name)
        .map((partition) =>
          partition.model === model ? partition : createPartition(model, partition.table),
        ),
    partitionNumber,
    encode: encodeChecked,
    write: writeBatches,

    createFeedReader: () => createFeedReader(connection.duplicate()),
    createPlainKeys() {
      const keys = new PlainKeys(connection, keyPrefixesOf(namespace))
      gatewayConnections.push(keys.connection)
      return keys
    },

    check: (repair, signal) => checkTables(partitions, { repair, signal, track: calls.track }),
    health(deadline, waiting) {
      const others = [...gatewayConnections, ...(replicas?.connections ?? [])]
      const loads = [...new Set([connection, runner.writing, ...others])].flatMap((each) => each.loads)
      return checkHealth(tables, [...loads, { inFlight: 0, waiting }], dataLoss, deadline)
    },
  }
}
