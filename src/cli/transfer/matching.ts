/** Finds the items that the rows of an upsert overwrite. */

import type { Partition, UniqueValue } from '../../engine/engine.js'
import { memberOf } from '../../schema/description.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { parseAt } from '../../schema/zod/parse.js'
import type { Collection } from '../../store/collection.js'
import { getInPartitions } from '../../store/read/merge.js'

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
  const { first: partition, model } = collection.partitions
  const rules = partition
    .storedDefinition()
    .indexes.filter(({ kind, state }) => kind === 'unique' && state === 'ready')
  const keys = [...new Set(rules.flatMap(({ paths }) => paths.map((path) => path.split('.')[0] as string)))]
  const ids: unknown[] = []
  const values: UniqueValue[][] = []
  for (const data of rows) {
    const id = model.declaresId ? (await outputOf(collection, data, ['id'])).id : data.id
    ids.push(id ?? data.id)
    values.push(
      data.id === undefined ? uniqueValuesIn(partition, await outputOf(collection, data, keys)) : [],
    )
  }
  const owners = await partition.ownersOf(values.flat(), signal)
  return ids.map((id, i) => id ?? values[i]?.map(({ key }) => owners.get(key)).find(Boolean))
}

/** None for fields that cannot be indexed, which is reported when the row is checked. */
function uniqueValuesIn(partition: Partition, fields: Doc): UniqueValue[] {
  try {
    return partition.uniqueValuesOf(fields)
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
  const ids = (await idsOf(collection, rows, signal)).map((id) =>
    typeof id === 'string' && canExist(id) ? id : '',
  )
  return getInPartitions(collection.partitions, collection.engine.deadline(signal), ids, { fields: 'stored' })
}
