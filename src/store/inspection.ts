/**
 * Opens stored data only to read it. Unlike `openStore` it registers no definition, builds and fills nothing, and
 * does no chores, so definitions that are older or newer than the stored ones do no harm.
 */
import type { Cluster } from 'ioredis'
import { type CheckResult, check } from '../engine/check/check.js'
import { DataLoss } from '../engine/data-loss.js'
import { loadCatalogues } from '../engine/definitions/apply.js'
import { withNewIndexes, withState } from '../engine/format/catalogue.js'
import { type IndexSpec, signatureOf, specsOf } from '../engine/format/indexes.js'
import { type Caretaker, Space, usualTuning } from '../engine/keyspace.js'
import type { Binding } from '../engine/partition.js'
import { Runner } from '../engine/scripts/runner.js'
import { ResourceError } from '../errors.js'
import { endpointOf } from '../redis/client.js'
import { Connection } from '../redis/connection.js'
import { Activity } from '../scheduling/active-calls.js'
import { type Collection, createCollection } from './collection.js'
import { Feed } from './feed/feed.js'
import type { Settings } from './options.js'
import { shardsOf } from './partitions.js'

export interface Inspection {
  /** By name, in the order of the definitions. Their writers are not to be used. */
  readonly collections: ReadonlyMap<string, Collection>
  check(signal: AbortSignal): Promise<CheckResult>
  close(): Promise<void>
}

const NO_CHORES: Caretaker = { due() {}, stalled() {}, relieve: async () => false, keepPace: async () => {} }

export async function inspect(
  redis: string | Cluster,
  { namespace, models, timeout }: Pick<Settings, 'namespace' | 'models' | 'timeout'>,
  tls?: Settings['tls'],
): Promise<Inspection> {
  const runner = new Runner(new Connection(endpointOf(redis, timeout, tls), timeout))
  const dataLoss = new DataLoss(namespace)
  const site = { runner, replicas: undefined, caretaker: NO_CHORES, tuning: usualTuning(), dataLoss }
  const home = new Space(site, namespace)
  const resources = models.map((model) => shardsOf(model, namespace, home))
  const bindings = resources.flatMap(({ all }) => all)
  try {
    await home.open(models)
    await loadCatalogues(home, resources)
  } catch (error) {
    await runner.close()
    throw error
  }
  for (const { table } of bindings) {
    const { origin } = table.catalogue
    const lost = `Redis lost the data of ${table.name} while it was being read`
    if (origin)
      table.registration = { origin, renew: () => Promise.reject(new ResourceError('unavailable', lost)) }
  }
  const [feed, activity] = [new Feed(home), new Activity()]
  return {
    collections: new Map(
      resources.map((shards) => [shards.model.name, createCollection(shards, feed, activity)]),
    ),
    check: (signal) => check(bindings, { repair: false, signal, track: activity.track }),
    close: () => runner.close(),
  }
}

/** The indices and rules of a definition that are not stored, or not complete. */
export function unbuiltIndexes({ model, table }: Binding): IndexSpec[] {
  const ready = table.catalogue.indexes.filter(({ state }) => state === 'ready').map(signatureOf)
  return specsOf(model).filter((spec) => !ready.includes(signatureOf(spec)))
}

/** Lets writes be drafted, though never sent, as they would be after an opening. It changes only this process's copy. */
export function assumeBuilt(binding: Binding): void {
  const { table } = binding
  const grown = withNewIndexes(table.catalogue, unbuiltIndexes(binding))
  table.catalogue = withState(grown, grown.indexes.slice(table.catalogue.indexes.length), 'ready')
}
