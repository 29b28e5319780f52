/** The writes that carry out `setNull`. They are made from the catalogue alone, so any process can make them. */

import type { Deadline } from '../../scheduling/deadline.js'
import { type Doc, own, put } from '../../schema/documents.js'
import { withoutTargets } from '../../schema/references.js'
import { keysRead } from '../format/index-entries.js'
import type { Index } from '../format/indexes.js'
import { Columns, encodeFields, shapeOfKeys } from '../format/rows.js'
import type { Space } from '../keyspace.js'
import type { Parts } from './send.js'
import { indexesTouched, type Need, partialWrite, patched, type Write } from './writes.js'

function groupBy<T>(list: readonly T[], keyOf: (member: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>()
  for (const member of list) if (!groups.get(keyOf(member))?.push(member)) groups.set(keyOf(member), [member])
  return groups
}

function emptyingWrite(item: Doc, needs: readonly Need[], indexes: readonly Index[]): Write {
  const fields: Doc = {}
  for (const { link, target } of needs) {
    const [key = '', ...inside] = link.path.split('.')
    const value = own(Object.hasOwn(fields, key) ? fields : item, key)
    put(
      fields,
      key,
      withoutTargets(value, inside, link.onDelete, (id) => id === target[1]),
    )
  }
  const encoded = encodeFields(fields)
  const touched = indexesTouched(Object.keys(fields), indexes)
  const write = partialWrite(patched(item, encoded), encoded, item._etag, touched)
  return { ...write, most: undefined, emptying: needs.map(({ target }) => target) }
}

export function emptyingParts(space: Space, needs: readonly Need[], deadline: Deadline): Promise<Parts[0][]> {
  const parts = [...groupBy(needs, ({ link }) => link.resource)].map(async ([name, ofResource]) => {
    const table = space.table(name)
    const catalogue = await table.reload(deadline)
    const byId = groupBy(ofResource, ({ id }) => id)
    const keys = [...new Set(ofResource.map(({ link }) => link.path.split('.')[0] as string))]
    const columns = new Columns(shapeOfKeys([...keys, ...keysRead(indexesTouched(keys, catalogue.indexes))]))
    const items = await table.readMany(deadline, [...byId.keys()], columns)
    const writes = items.flatMap((item) =>
      item ? emptyingWrite(item, byId.get(item.id as string) ?? [], catalogue.indexes) : [],
    )
    return { table, catalogue, writes }
  })
  return Promise.all(parts)
}
