/** Writes items whose fields are parsed already, with the times and the deadline that they bring. */

import type { Encoded } from '../../engine/format/rows.js'
import type { Binding, View } from '../../engine/partition.js'
import { replaced, type Write, wholeWrite } from '../../engine/write/writes.js'
import type { Doc } from '../../schema/documents.js'

export interface Placement {
  readonly id: string
  readonly encoded: Encoded
  /** The item that it replaces, as that was read. */
  readonly current: Doc | null
  readonly created?: Date | undefined
  readonly updated?: Date | undefined
  readonly etag?: string | undefined
  /** In milliseconds, or null for never. By default the item keeps its own, or gets the resource's `ttl`. */
  readonly deadline?: number | null | undefined
}

export function writeOf({ model }: Binding, view: View, placement: Placement): Write {
  const { id, encoded, current, created, updated, etag, deadline } = placement
  const item = replaced(id, encoded, current)
  item.updated = updated ?? (created && created > (item.updated as Date) ? created : item.updated)
  item.created = created ?? (updated && updated < (item.created as Date) ? updated : item.created)
  // A client may hold the old tag of an item that is overwritten, whose row may have been edited since.
  if (etag && !current) item._etag = etag
  const ttl = deadline === undefined ? (current ? undefined : model.ttl) : current ? 0 : undefined
  const write = wholeWrite(item, encoded, current, view.duties, ttl)
  if (!deadline && !(updated && current)) return write
  return { ...write, backdated: true, ...(deadline && { deadline: String(deadline) }) }
}
