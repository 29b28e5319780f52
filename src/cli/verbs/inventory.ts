/** What is stored for a config's resources besides their items. */
import type { Cluster } from 'ioredis'
import { type Index, pathsOf, signatureOf } from '../../schema/indexes.js'
import type { Model } from '../../schema/model.js'
import { type Catalogue, readCatalogue } from '../../storage/catalogue.js'
import { endpointOf } from '../../storage/client.js'
import { Connection } from '../../storage/connection.js'
import { keysOf } from '../../storage/keys.js'
import { partitionTag } from '../../storage/partitions.js'
import { Runner } from '../../storage/runner.js'
import { isNeededBy } from '../../store/definitions/registration.js'
import { collectionsOf, type Store } from '../../store/store.js'
import type { Config } from '../config/shape.js'

export interface Part {
  readonly resource: string
  readonly kind: 'index' | 'search' | 'unique' | 'reference' | 'default' | 'feed'
  readonly paths: readonly string[]
}

export interface Entry {
  readonly part: Part
  /** In every partition. */
  readonly complete: boolean
  readonly declared: boolean
}

/** By a key that stays the same from one inventory to the next. */
export type Inventory = ReadonlyMap<string, Entry>

function kindOf({ kind, paths }: Index): Part['kind'] {
  if (kind === 'unique' || kind === 'reference') return kind
  return paths.some(({ reading }) => reading === 'words') ? 'search' : 'index'
}

function entriesOf(model: Model, { indexes, defaults, feed }: Catalogue): Map<string, Entry> {
  const entries = new Map<string, Entry>()
  const resource = model.name
  const isNeeded = isNeededBy(model)
  // Every resource has the index of its ids, which is not the config's doing.
  for (const index of indexes.filter((index) => pathsOf(index).join() !== 'id')) {
    const part = { resource, kind: kindOf(index), paths: pathsOf(index) }
    const complete = index.state === 'ready'
    entries.set(`${resource} ${signatureOf(index)}`, { part, complete, declared: isNeeded(index) })
  }
  for (const { key, filled } of defaults.filter(({ key }) => model.keys.includes(key))) {
    const part = { resource, kind: 'default', paths: [key] } as const
    entries.set(`${resource} default ${key}`, { part, complete: filled, declared: true })
  }
  if (feed) {
    const part = { resource, kind: 'feed', paths: [] } as const
    entries.set(`${resource} feed`, { part, complete: true, declared: Boolean(model.feedLength) })
  }
  return entries
}

function merged(model: Model, catalogues: readonly Catalogue[]): [string, Entry][] {
  const partitions = catalogues.map((catalogue) => entriesOf(model, catalogue))
  return partitions
    .flatMap((entries) => [...entries])
    .map(([key, entry]) => [key, { ...entry, complete: partitions.every((all) => all.get(key)?.complete) }])
}

/** Opening a store changes what is stored, so this reads it without one. */
export async function inventoryAt(redis: string | Cluster, config: Config): Promise<Inventory> {
  const { namespace, models, timeout } = config
  const connection = new Connection(endpointOf(redis, timeout), timeout)
  const runner = new Runner(connection)
  const read = async (model: Model): Promise<[string, Entry][]> => {
    const { name, partitions } = model
    const tags = partitions
      ? Array.from({ length: partitions }, (_, i) => partitionTag(namespace, name, i, partitions))
      : [namespace]
    const catalogues = tags.map((tag) => readCatalogue(runner, keysOf(tag, name), connection.deadline()))
    return merged(model, await Promise.all(catalogues))
  }
  try {
    await runner.open()
    return new Map((await Promise.all(models.map(read))).flat())
  } finally {
    await runner.close()
  }
}

export function inventoryOf(store: Store): Inventory {
  return new Map(
    [...collectionsOf(store).values()].flatMap(({ model, shards }) =>
      merged(
        model,
        shards.all.map(({ table }) => table.catalogue),
      ),
    ),
  )
}
