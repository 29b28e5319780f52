/** One item as a transaction sees it: what was read, and what it has made of that so far. */

import { type Encoded, encodeFields } from '../../engine/format/rows.js'
import { checkRulesReady, type Stored, type View } from '../../engine/partition.js'
import { foldingFirst } from '../../engine/write/long-text.js'
import {
  indexesTouched,
  partialWrite,
  patched,
  replaced,
  type Write,
  wholeWrite,
} from '../../engine/write/writes.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { type Doc, own } from '../../schema/documents.js'
import { withoutSystemKeys } from '../../schema/validate.js'

export class Draft {
  readonly id: string
  readonly #stored: Stored
  item: Doc | null
  /** The top-level fields that have been patched, or 'all' once the item has been replaced. */
  #changed: Set<string> | 'all' = new Set()
  #ttl: number | undefined
  #insertedAgain = false

  constructor(id: string, stored: Stored) {
    this.id = id
    this.#stored = stored
    this.item = stored.item
  }

  replace(encoded: Encoded, ttl: number | undefined): Doc {
    const item = replaced(this.id, encoded, this.item)
    // One that was deleted and inserted again lands on the stored one, so it must not seem older than that.
    const stored = this.#stored.item?.updated as Date | undefined
    if (stored && stored > (item.updated as Date)) item.updated = stored
    this.#insertedAgain ||= !this.item && !!stored
    this.#changed = 'all'
    return this.#become(item, ttl)
  }

  patch(keys: readonly string[], encoded: Encoded, ttl: number | undefined): Doc {
    if (this.#changed !== 'all') this.#changed = new Set([...this.#changed, ...keys])
    return this.#become(patched(this.item as Doc, encoded), ttl)
  }

  #become(item: Doc, ttl: number | undefined): Doc {
    this.item = item
    this.#ttl = ttl ?? this.#ttl
    return structuredClone(item)
  }

  /** Changes nothing, and fails unless the item is still as it was read. */
  witness(): Write {
    const { item } = this.#stored
    return { id: this.id, witness: true, fresh: !item, match: item?._etag as string | undefined }
  }

  async write(view: View, deadline: Deadline): Promise<Write> {
    const { item } = this
    const stored = this.#stored.item
    if (item === stored) return this.witness()
    if (!item) return { id: this.id, match: stored?._etag as string, remove: true }
    if (this.#changed === 'all') {
      checkRulesReady(view)
      const write = await foldingFirst(deadline, item, view.duties.indexes, () =>
        wholeWrite(item, encodeFields(withoutSystemKeys(item)), stored, view.duties, this.#ttl),
      )
      return this.#insertedAgain ? { ...write, anew: true } : write
    }
    const keys = [...this.#changed]
    const touched = indexesTouched(keys, view.catalogue.indexes)
    checkRulesReady(view, keys)
    const encoded = encodeFields(Object.fromEntries(keys.map((key) => [key, own(item, key)])))
    return foldingFirst(deadline, item, touched, () =>
      partialWrite(
        { ...this.#stored.foreign, ...item },
        encoded,
        stored?._etag,
        touched,
        this.#ttl,
        view.duties.defaults,
      ),
    )
  }
}
