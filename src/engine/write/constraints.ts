/** Checks many items against unique rules and references without writing them, for an import. */

import { groupBy } from '../../group-by.js'
import { memoize } from '../../schema/memoize.js'
import type { Doc } from '../../schema/values/documents.js'
import { type CatalogueView, viewOf } from '../catalogue-view.js'
import { unbuiltIndexes } from '../definitions/describe.js'
import type { ItemReference, PutMutation, UniqueValue } from '../engine.js'
import { type Catalogue, withIndexState, withNewIndexes } from '../format/catalogue.js'
import { indexEntriesOf } from '../format/index-entries.js'
import { type Index, indexPathsOf } from '../format/indexes.js'
import { namedFields, RowLayout } from '../format/rows.js'
import type { Table } from '../table.js'
import { putWrite } from './writes.js'

const ID_ONLY = new RowLayout(namedFields([]))

/** The view as it will be once the model's indices are built. Rows can thus be checked before they are. */
const completed = memoize(({ model, catalogue }: CatalogueView): CatalogueView => {
  const grown = withNewIndexes(catalogue, unbuiltIndexes(model, catalogue))
  const added = grown.indexes.slice(catalogue.indexes.length)
  return viewOf(model, withIndexState(grown, added, 'ready'))
})

/** An entry begins with the name of its index, and a tab or a colon. */
function pathsOfEntry({ indexes }: Catalogue, entry: string): string[] {
  const name = entry.slice(0, entry.search(/[\t:]/))
  return indexPathsOf(indexes.find((index) => index.name === name) as Index)
}

function uniqueValuesIn(catalogue: Catalogue, entries = ''): UniqueValue[] {
  return (entries.match(/(?<=\n)u[^\n]*/g) ?? []).map((key) => ({ key, paths: pathsOfEntry(catalogue, key) }))
}

export function constraintsOf(
  stored: CatalogueView,
  mutation: PutMutation,
): { unique: UniqueValue[]; references: ItemReference[] } {
  const view = completed(stored)
  const { entries, targets = [] } = putWrite(view, mutation)
  return {
    unique: uniqueValuesIn(view.catalogue, entries),
    references: targets.map(({ entry, resource, id }) => ({
      path: pathsOfEntry(view.catalogue, entry)[0] as string,
      resource,
      id,
    })),
  }
}

export function uniqueValuesOf(catalogue: Catalogue, fields: Doc): UniqueValue[] {
  const rules = catalogue.indexes.filter(({ kind, state }) => kind === 'unique' && state === 'ready')
  return uniqueValuesIn(catalogue, indexEntriesOf(fields, rules).entries)
}

/** An item that has expired does not count. */
export async function existingIds(
  table: Table,
  ids: Iterable<string>,
  signal: AbortSignal,
): Promise<Set<string>> {
  const items = await table.readExisting(table.connection.deadline(signal), [...new Set(ids)], ID_ONLY)
  return new Set(items.map((item) => item.id as string))
}

export async function ownersOf(
  table: Table,
  values: readonly UniqueValue[],
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const { connection, keys } = table
  const owners = new Map<string, string>()
  for (const [index, some] of groupBy(values, ({ key }) => key.slice(0, key.indexOf('\t')))) {
    const fields = some.map(({ key }) => key.slice(index.length + 1))
    const deadline = connection.deadline(signal)
    const ids = await connection.read<(string | null)[]>(deadline, 'hmget', [keys.base + index, ...fields])
    for (const [i, id] of ids.entries()) if (id !== null) owners.set((some[i] as UniqueValue).key, id)
  }
  const existing = await existingIds(table, owners.values(), signal)
  return new Map([...owners].filter(([, id]) => existing.has(id)))
}
