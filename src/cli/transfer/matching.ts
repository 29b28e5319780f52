/** Finds the items that the rows of an upsert overwrite. */

import { entriesOf, keysRead } from '../../engine/format/index-entries.js'
import { Columns, shapeOfKeys } from '../../engine/format/rows.js'
import { type Doc, own, put } from '../../schema/documents.js'
import { canExist } from '../../schema/ids.js'
import { parseAt } from '../../schema/validate.js'
import { memberOf } from '../../schema/zod-nodes.js'
import { holdersOf } from '../../store/bulk/lookups.js'
import type { Collection } from '../../store/collection.js'

/** Some fields of a row as the schema would store them. A fault in them is reported when the row is parsed. */
async function outputOf({ model }: Collection, data: Doc, keys: readonly string[]): Promise<Doc> {
  if (data._etag !== undefined) return data
  const output: Doc = {}
  for (const key of keys) {
    const [schema, value] = [memberOf(model.schema, key), own(data, key)]
    if (value !== undefined) put(output, key, schema ? await parseAt(schema, value, [key], []) : value)
  }
  return output
}

async function idsOf(collection: Collection, rows: readonly Doc[], signal: AbortSignal): Promise<unknown[]> {
  const { model, table } = collection
  const rules = table.catalogue.indexes.filter(({ kind, state }) => kind === 'unique' && state === 'ready')
  const ids: unknown[] = []
  const claims: string[][] = []
  for (const data of rows) {
    const id = model.declaresId ? (await outputOf(collection, data, ['id'])).id : data.id
    const output = data.id === undefined && (await outputOf(collection, data, keysRead(rules)))
    ids.push(id ?? data.id)
    claims.push(output ? uniqueEntries(() => entriesOf(output, rules).entries) : [])
  }
  const holders = await holdersOf(table, claims.flat(), signal)
  return ids.map((id, i) => id ?? claims[i]?.map((entry) => holders.get(entry)).find(Boolean))
}

function uniqueEntries(make: () => string): string[] {
  try {
    return make().split('\n').slice(1)
  } catch {
    return []
  }
}

/** For each row, the item with its id or, if it has no id, with one of its unique values. */
export async function matchesOf(
  collection: Collection,
  rows: readonly Doc[],
  signal: AbortSignal,
): Promise<(Doc | null)[]> {
  const { model, shards } = collection
  const ids = (await idsOf(collection, rows, signal)).map((id) =>
    typeof id === 'string' && canExist(id) ? id : '',
  )
  const columns = new Columns(shapeOfKeys(model.keys, true))
  const items: (Doc | null)[] = rows.map(() => null)
  for (const [binding, positions] of shards.split(ids)) {
    const found = await binding.table.readMany(
      binding.deadline(signal),
      positions.map((i) => ids[i] as string),
      columns,
    )
    for (const [i, position] of positions.entries()) items[position] = found[i] ?? null
  }
  return items
}
