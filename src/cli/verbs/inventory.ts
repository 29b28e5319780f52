/** Lists the structures that are stored beside the items: indices, rules, defaults and feeds. */

import type { IndexDescription, Partition } from '../../engine/engine.js'
import type { Collection } from '../../store/collection.js'

export interface StoredStructure {
  readonly resource: string
  readonly kind: 'index' | 'search' | 'unique' | 'reference' | 'default' | 'feed'
  readonly paths: readonly string[]
}

interface InventoryEntry {
  readonly structure: StoredStructure
  /** It is complete in every partition. */
  readonly complete: boolean
  readonly declared: boolean
}

/** The keys stay the same from one inventory to the next. */
export type Inventory = ReadonlyMap<string, InventoryEntry>

const NOUNS: Record<StoredStructure['kind'], string> = {
  index: 'the index on',
  search: 'the search index on',
  unique: 'the unique rule on',
  reference: 'the reference on',
  default: 'the default of',
  feed: 'the change feed',
}

export function describeStructure({ kind, paths }: StoredStructure): string {
  return `${NOUNS[kind]} ${paths.join(', ')}`.trim()
}

function indexStructure(resource: string, { kind, paths }: IndexDescription): StoredStructure {
  if (kind === 'unique' || kind === 'reference') return { resource, kind, paths }
  return { resource, kind: kind === 'words' ? 'search' : 'index', paths }
}

function partitionInventory(partition: Partition): Map<string, InventoryEntry> {
  const entries = new Map<string, InventoryEntry>()
  const { name: resource, feedLength } = partition.model
  const { indexes, defaults, hasFeed } = partition.storedDefinition()
  // Every resource has the index of its ids, whatever the config says.
  for (const index of indexes.filter(({ paths }) => paths.join() !== 'id')) {
    const { id, state, declared } = index
    const structure = indexStructure(resource, index)
    entries.set(`${resource} ${id}`, { structure, complete: state === 'ready', declared })
  }
  for (const { id, path, state } of defaults.filter(({ state }) => state !== 'missing')) {
    const structure = { resource, kind: 'default', paths: [path] } as const
    entries.set(`${resource} default ${id}`, { structure, complete: state === 'filled', declared: true })
  }
  if (hasFeed) {
    const structure = { resource, kind: 'feed', paths: [] } as const
    entries.set(`${resource} feed`, { structure, complete: true, declared: Boolean(feedLength) })
  }
  return entries
}

function resourceInventory({ partitions }: Collection): [string, InventoryEntry][] {
  const lists = partitions.all.map(partitionInventory)
  return lists
    .flatMap((entries) => [...entries])
    .map(([key, entry]) => [key, { ...entry, complete: lists.every((all) => all.get(key)?.complete) }])
}

export function inventoryOf(collections: ReadonlyMap<string, Collection>): Inventory {
  return new Map([...collections.values()].flatMap(resourceInventory))
}

/** Returns what opening the store would build or fill in. A resource that is not stored yet has nothing pending. */
export function pendingStructures({ model: { name: resource }, partitions }: Collection): StoredStructure[] {
  const structures = partitions.all.flatMap((partition): StoredStructure[] => {
    const { exists, unbuilt, defaults } = partition.storedDefinition()
    if (!exists) return []
    const unfilled = defaults.filter(({ state }) => state !== 'filled')
    return [
      ...unbuilt.map((index) => indexStructure(resource, index)),
      ...unfilled.map(({ path }): StoredStructure => ({ resource, kind: 'default', paths: [path] })),
    ]
  })
  return [...new Map(structures.map((structure) => [describeStructure(structure), structure])).values()]
}
