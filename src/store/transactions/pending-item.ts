/** One item as a transaction sees it: what was read, and what the transaction has made of it so far. */

import type { EncodedFields, Mutation, StoredItem } from '../../engine/engine.js'
import { patchedItem, replacedItem } from '../../schema/model/system-fields.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, own } from '../../schema/values/documents.js'
import type { Partitions } from '../partitions.js'

export class PendingItem {
  readonly id: string
  readonly #stored: StoredItem
  item: Doc | null
  /** The top-level fields that have been patched, or 'all' once the item has been replaced. */
  #changed: Set<string> | 'all' = new Set()
  #ttl: number | undefined
  #recreated = false

  constructor(id: string, stored: StoredItem) {
    this.id = id
    this.#stored = stored
    this.item = stored.item
  }

  replace(fields: EncodedFields, ttl: number | undefined): Doc {
    const item = replacedItem(this.id, fields, this.item)
    // An item that was deleted and inserted again overwrites the stored one, so it must not seem older than that.
    const stored = this.#stored.item?.updated as Date | undefined
    if (stored && stored > (item.updated as Date)) item.updated = stored
    this.#recreated ||= !this.item && !!stored
    this.#changed = 'all'
    return this.#set(item, ttl)
  }

  patch(keys: readonly string[], fields: EncodedFields, ttl: number | undefined): Doc {
    if (this.#changed !== 'all') this.#changed = new Set([...this.#changed, ...keys])
    return this.#set(patchedItem(this.item as Doc, fields), ttl)
  }

  #set(item: Doc, ttl: number | undefined): Doc {
    this.item = item
    this.#ttl = ttl ?? this.#ttl
    return structuredClone(item)
  }

  /** Changes nothing, and fails unless the item is still as it was read. */
  check(): Mutation {
    return { op: 'check', id: this.id, etag: (this.#stored.item?._etag as string | undefined) ?? null }
  }

  mutation({ engine, model }: Partitions): Mutation {
    const { id, item } = this
    const stored = this.#stored
    const etag = stored.item?._etag as string | undefined
    const ttl = this.#ttl
    if (item === stored.item) return this.check()
    if (!item) return { op: 'delete', id, etag }
    if (this.#changed === 'all') {
      const fields = engine.encode(model, withoutSystemKeys(item))
      return { op: 'put', id, item, fields, etag: etag ?? null, ttl, recreated: this.#recreated }
    }
    const fields = engine.encode(
      model,
      Object.fromEntries([...this.#changed].map((key) => [key, own(item, key)])),
    )
    return { op: 'patch', id, item, fields, etag, ttl, stored }
  }
}
