/** Makes the next version of an item, with its times and a new ETag. */

import { type Doc, put } from '../values/documents.js'
import { randomToken } from '../values/ids.js'

interface NewFields {
  readonly data: Doc
  readonly removed: readonly string[]
}

/** `updated` never runs backwards, whatever the clocks of the item's writers say. */
function stamp(item: Doc, current: Doc | null): Doc {
  const now = Math.max(Date.now(), (current?.updated as Date | undefined)?.getTime() ?? 0)
  item.created = current?.created ?? new Date(now)
  item.updated = new Date(now)
  item._etag = randomToken()
  return item
}

/** An item that has only these fields. It replaces `current`, or with null is new. */
export function replacedItem(id: string, { data }: NewFields, current: Doc | null): Doc {
  const item: Doc = { id }
  for (const key of Object.keys(data)) put(item, key, data[key])
  return stamp(item, current)
}

/** The item after a change of some fields. */
export function patchedItem(current: Doc, { data, removed }: NewFields): Doc {
  const { created, updated, _etag, ...fields } = current
  const item: Doc = { ...fields, ...data }
  for (const key of removed) delete item[key]
  return stamp(item, current)
}
