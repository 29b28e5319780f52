/** What is stored for a config's resources besides their items. */

import type { IndexDescription, Partition } from '../../engine/engine.js'
import type { Collection } from '../../store/collection.js'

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

const NOUNS: Record<Part['kind'], string> = {
  index: 'the index on',
  search: 'the search index on',
  unique: 'the unique rule on',
  reference: 'the reference on',
  default: 'the default of',
  feed: 'the change feed',
}

export function named({ kind, paths }: Part): string {
  return `${NOUNS[kind]} ${paths.join(', ')}`.trim()
}

function partOf(resource: string, { kind, paths }: IndexDescription): Part {
  if (kind === 'unique' || kind === 'reference') return { resource, kind, paths }
  return { resource, kind: kind === 'words' ? 'search' : 'index', paths }
}

function entriesOf(partition: Partition): Map<string, Entry> {
  const entries = new Map<string, Entry>()
  const { name: resource, feedLength } = partition.model
  const { indexes, defaults, hasFeed } = partition.storedDefinition()
  // Every resource has the index of its ids, which is not the config's doing.
  for (const index of indexes.filter(({ paths }) => paths.join() !== 'id')) {
    const { id, state, declared } = index
    entries.set(`${resource} ${id}`, { part: partOf(resource, index), complete: state === 'ready', declared })
  }
  for (const { id, path, state } of defaults.filter(({ state }) => state !== 'missing')) {
    const part = { resource, kind: 'default', paths: [path] } as const
    entries.set(`${resource} default ${id}`, { part, complete: state === 'filled', declared: true })
  }
  if (hasFeed) {
    const part = { resource, kind: 'feed', paths: [] } as const
    entries.set(`${resource} feed`, { part, complete: true, declared: Boolean(feedLength) })
  }
  return entries
}

function merged({ partitions }: Collection): [string, Entry][] {
  const lists = partitions.all.map(entriesOf)
  return lists
    .flatMap((entries) => [...entries])
    .map(([key, entry]) => [key, { ...entry, complete: lists.every((all) => all.get(key)?.complete) }])
}

export function inventoryOf(collections: ReadonlyMap<string, Collection>): Inventory {
  return new Map([...collections.values()].flatMap(merged))
}

/** What an opening would build or fill in, for a resource that is stored already. */
export function pendingParts({ model: { name: resource }, partitions }: Collection): Part[] {
  const parts = partitions.all.flatMap((partition): Part[] => {
    const { exists, unbuilt, defaults } = partition.storedDefinition()
    if (!exists) return []
    const unfilled = defaults.filter(({ state }) => state !== 'filled')
    return [
      ...unbuilt.map((index) => partOf(resource, index)),
      ...unfilled.map(({ path }): Part => ({ resource, kind: 'default', paths: [path] })),
    ]
  })
  return [...new Map(parts.map((part) => [named(part), part])).values()]
}
