/** What is stored for a config's resources besides their items. */

import { isDefaultOf, isNeededBy } from '../../engine/definitions/register.js'
import type { Catalogue } from '../../engine/format/catalogue.js'
import { type IndexSpec, pathsOf, signatureOf } from '../../engine/format/indexes.js'
import { defaultedFields, idOf, pathOf } from '../../schema/defaults.js'
import type { Model } from '../../schema/model.js'
import type { Collection } from '../../store/collection.js'
import { unbuiltIndexes } from '../../store/inspection.js'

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

function kindOf({ kind, paths }: IndexSpec): Part['kind'] {
  if (kind === 'unique' || kind === 'reference') return kind
  return paths.some(({ collation }) => collation === 'words') ? 'search' : 'index'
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
  for (const field of defaults.filter(isDefaultOf(model))) {
    const part = { resource, kind: 'default', paths: [pathOf(field)] } as const
    entries.set(`${resource} default ${idOf(field)}`, { part, complete: field.filled, declared: true })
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

export function inventoryOf(collections: ReadonlyMap<string, Collection>): Inventory {
  return new Map(
    [...collections.values()].flatMap(({ model, shards }) =>
      merged(
        model,
        shards.all.map(({ table }) => table.catalogue),
      ),
    ),
  )
}

/** What an opening would build or fill in, for a resource that is stored already. */
export function pendingParts({ model, shards }: Collection): Part[] {
  const resource = model.name
  const parts = shards.all.flatMap((binding): Part[] => {
    const { revision, defaults } = binding.table.catalogue
    if (revision === undefined) return []
    const filled = new Set(defaults.filter(({ filled }) => filled).map(idOf))
    const unfilled = defaultedFields(model).filter((field) => !filled.has(idOf(field)))
    return [
      ...unbuiltIndexes(binding).map((spec) => ({ resource, kind: kindOf(spec), paths: pathsOf(spec) })),
      ...unfilled.map((field): Part => ({ resource, kind: 'default', paths: [pathOf(field)] })),
    ]
  })
  return [...new Map(parts.map((part) => [named(part), part])).values()]
}
