/** Finds the items that the rows of an upsert overwrite. */

import type { Partition, UniqueValue } from '../../engine/engine.js'
import { memberOf } from '../../schema/description.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { parseAt } from '../../schema/zod/parse.js'
import type { Collection } from '../../store/collection.js'
import { getInPartitions } from '../../store/read/merge.js'
import type { Row } from '../reader/options.js'

/** Returns some fields of a row as they would be stored. Their problems are reported when the whole row is parsed. */
async function parseKeys({ model }: Collection, data: Doc, keys: readonly string[]): Promise<Doc> {
  if (data._etag !== undefined) return data
  const output: Doc = {}
  for (const key of keys) {
    const [schema, value] = [memberOf(model.schema, key), own(data, key)]
    if (value !== undefined) put(output, key, schema ? await parseAt(schema, value, [key], []) : value)
  }
  return output
}

async function targetIds(
  collection: Collection,
  rows: readonly Row[],
  signal: AbortSignal,
): Promise<unknown[]> {
  const { first: partition, model } = collection.partitions
  const rules = partition
    .storedDefinition()
    .indexes.filter(({ kind, state }) => kind === 'unique' && state === 'ready')
  const keys = [...new Set(rules.flatMap(({ paths }) => paths.map((path) => path.split('.')[0] as string)))]
  const ids: unknown[] = []
  const values: UniqueValue[][] = []
  for (const { data } of rows) {
    const id = model.declaresId ? (await parseKeys(collection, data, ['id'])).id : data.id
    ids.push(id ?? data.id)
    values.push(
      data.id === undefined ? uniqueValuesIn(partition, await parseKeys(collection, data, keys)) : [],
    )
  }
  const owners = await partition.ownersOf(values.flat(), signal)
  return ids.map((id, i) => id ?? values[i]?.map(({ key }) => owners.get(key)).find(Boolean))
}

/** Returns none if the fields cannot be indexed. The check of the row reports that. */
function uniqueValuesIn(partition: Partition, fields: Doc): UniqueValue[] {
  try {
    return partition.uniqueValuesOf(fields)
  } catch {
    return []
  }
}

/** Returns for each row the item with its id or, if it has no id, with one of its unique values. */
export async function findUpsertTargets(
  collection: Collection,
  rows: readonly Row[],
  signal: AbortSignal,
): Promise<(Doc | null)[]> {
  const ids = (await targetIds(collection, rows, signal)).map((id) =>
    typeof id === 'string' && canExist(id) ? id : '',
  )
  return getInPartitions(collection.partitions, collection.engine.deadline(signal), ids, { fields: 'stored' })
}
