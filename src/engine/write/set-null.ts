/** The writes that carry out `setNull`. They are made from the catalogue alone, so any process can make them. */

import { groupBy } from '../../group-by.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { withoutTargets } from '../../schema/model/references.js'
import { patchedItem } from '../../schema/model/system-fields.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import { fieldsReadBy } from '../format/index-entries.js'
import type { Index } from '../format/indexes.js'
import { namedFields, RowLayout } from '../format/rows.js'
import type { Keyspace } from '../keyspace.js'
import { HashFields } from './encode.js'
import type { WriteRequest } from './send.js'
import { indexesTouched, patchWrite, type ScriptWrite, type SetNullTask } from './writes.js'

function setNullWrite(item: Doc, tasks: readonly SetNullTask[], indexes: readonly Index[]): ScriptWrite {
  const fields: Doc = {}
  for (const { link, target } of tasks) {
    const [key = '', ...inside] = link.path.split('.')
    const value = own(Object.hasOwn(fields, key) ? fields : item, key)
    put(
      fields,
      key,
      withoutTargets(value, inside, link.onDelete, (id) => id === target[1]),
    )
  }
  const encoded = new HashFields(fields)
  const touched = indexesTouched(Object.keys(fields), indexes)
  const write = patchWrite(
    { id: item.id as string, item: patchedItem(item, encoded), fields: encoded, etag: item._etag as string },
    touched,
  )
  return { ...write, most: undefined, emptying: tasks.map(({ target }) => target) }
}

export function setNullWrites(
  keyspace: Keyspace,
  tasks: readonly SetNullTask[],
  deadline: Deadline,
): Promise<WriteRequest[0][]> {
  const parts = [...groupBy(tasks, ({ link }) => link.resource)].map(async ([name, ofResource]) => {
    const table = keyspace.table(name)
    const catalogue = await table.reload(deadline)
    const byId = groupBy(ofResource, ({ id }) => id)
    const keys = [...new Set(ofResource.map(({ link }) => link.path.split('.')[0] as string))]
    const layout = new RowLayout(
      namedFields([...keys, ...fieldsReadBy(indexesTouched(keys, catalogue.indexes))]),
    )
    const items = await table.readExisting(deadline, [...byId.keys()], layout)
    const writes = items.map((item) =>
      setNullWrite(item, byId.get(item.id as string) ?? [], catalogue.indexes),
    )
    return { table, catalogue, writes }
  })
  return Promise.all(parts)
}
