/** Reads items from the rows of a script's reply, each of which holds some fields of a hash. */

import { storedKey, untag } from '../../codec/tagged-json.js'
import type { Projection } from '../../query/projection.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import { EXPIRES_AT, type ExpiringDoc, type ExtraFields } from '../engine.js'

/** The store's own fields begin with one `$`, so a user's that begin with it gain another. */
export function hashField(key: string): string {
  return key.startsWith('$') ? `$${key}` : key
}

export const ABSENT = '{"$absent":1}'

/** What a row holds of an item. */
export interface FieldSet {
  readonly keys: readonly string[]
  /** For each key, what is wanted inside it. */
  readonly parts: readonly (Projection | true)[]
  readonly created: boolean
  readonly updated: boolean
  /** The fields that the schema does not declare, too. */
  readonly others: boolean
  /** The expiry time too, under `EXPIRES_AT`. */
  readonly expiry?: boolean
}

export function namedFields(keys: readonly string[], others = false): FieldSet {
  const own = [...new Set(keys)].filter((key) => !SYSTEM_KEYS.includes(key))
  return { keys: own, parts: own.map(() => true), created: true, updated: true, others }
}

export function modelFields(model: Model, extra?: ExtraFields): FieldSet {
  return { ...namedFields(model.keys, model.loose || extra !== undefined), expiry: extra === 'backup' }
}

export function projectedFields(projection: Projection): FieldSet {
  const keys = [...projection.keys()].filter((key) => !SYSTEM_KEYS.includes(key))
  const parts = keys.map((key) => projection.get(key) as Projection | true)
  return {
    keys,
    parts,
    created: projection.has('created'),
    updated: projection.has('updated'),
    others: false,
  }
}

function partsRequest(projection: Projection | true): object | true {
  if (projection === true) return true
  return Object.fromEntries(
    [...projection].map(([k, part]) => [JSON.stringify(storedKey(k)), partsRequest(part)]),
  )
}

/** The layout of a row: the fields for the caller, and perhaps internal ones for the engine's own use. */
export class RowLayout {
  /** As lua/lib/rows.lua reads it. */
  readonly request: { fields: string[]; parts?: (object | false)[]; others?: number }
  readonly width: number

  constructor(
    private readonly main: FieldSet,
    private readonly internalFields?: FieldSet,
  ) {
    const parts = [true as const, ...main.parts, ...(internalFields?.parts ?? [])]
    this.request = { fields: ['$meta', ...[...main.keys, ...(internalFields?.keys ?? [])].map(hashField)] }
    if (parts.some((part) => part !== true)) {
      this.request.parts = parts.map((part) => part !== true && (partsRequest(part) as object))
    }
    if (main.others) this.request.others = 1 + main.keys.length
    this.width = parts.length + (main.others ? 1 : 0)
  }

  /** The item in a row of a reply, or null if it is not there. Row 0 follows the reply's head. */
  item(id: string, reply: readonly unknown[], row: number): Doc | null {
    return this.#decode(this.main, id, reply, row, 1)
  }

  internal(id: string, reply: readonly unknown[], row: number): Doc | null {
    return this.#decode(this.internalFields as FieldSet, id, reply, row, 1 + this.main.keys.length)
  }

  #decode(fieldSet: FieldSet, id: string, reply: readonly unknown[], row: number, first: number): Doc | null {
    const start = 1 + row * this.width
    const meta = reply[start]
    if (!Array.isArray(meta)) return null
    const item: ExpiringDoc = { id }
    for (let i = 0; i < fieldSet.keys.length; i++) {
      const value = untag(reply[start + first + i])
      if (value !== undefined) put(item, fieldSet.keys[i] as string, value)
    }
    if (fieldSet.others) {
      for (const [field, value] of Object.entries(reply[start + this.width - 1] as Doc)) {
        const revived = /^\$(?!\$)/.test(field) ? undefined : untag(value)
        if (revived !== undefined) put(item, field.replace(/^\$/, ''), revived)
      }
    }
    if (fieldSet.created) item.created = new Date(meta[0] as number)
    if (fieldSet.updated) item.updated = new Date(meta[1] as number)
    item._etag = meta[2]
    if (fieldSet.expiry) item[EXPIRES_AT] = meta[3] as number | undefined
    return item
  }
}

/** The item in an object of its hash's fields, each already parsed. */
export function itemOfHash(fieldSet: FieldSet, id: string, hash: Doc): Doc {
  const columns = new RowLayout(fieldSet)
  const others = Object.entries(hash).filter(([field]) => !columns.request.fields.includes(field))
  const row = [...columns.request.fields.map((field) => own(hash, field)), Object.fromEntries(others)]
  return columns.item(id, [undefined, ...row], 0) ?? { id }
}
