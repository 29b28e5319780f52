/** Items as hash fields, and as the rows of a reply. */

import { revive, storedKey, toStoredJson } from '../../codec/tagged-json.js'
import type { Projection } from '../../query/projection.js'
import { type Doc, own, put } from '../../schema/documents.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model.js'

/** The store's own fields begin with one `$`, so a user's that begin with it gain another. */
export function hashField(key: string): string {
  return key.startsWith('$') ? `$${key}` : key
}

export const ABSENT = '{"$absent":1}'

/** No field can have this key. Its value is in milliseconds of the server's clock. */
export const DEADLINE: unique symbol = Symbol.for('redis-resources.deadline')
export type Dated = Doc & { [DEADLINE]?: number | undefined }

/** What a row holds of an item. */
export interface Shape {
  readonly keys: readonly string[]
  /** For each key, what is wanted inside it. */
  readonly parts: readonly (Projection | true)[]
  readonly created: boolean
  readonly updated: boolean
  /** The fields that the schema does not declare, too. */
  readonly others: boolean
  /** The deadline too, under `DEADLINE`. */
  readonly deadline?: boolean
}

export function shapeOfKeys(keys: readonly string[], others = false): Shape {
  const own = [...new Set(keys)].filter((key) => !SYSTEM_KEYS.includes(key))
  return { keys: own, parts: own.map(() => true), created: true, updated: true, others }
}

export function wholeShape(model: Model): Shape {
  return shapeOfKeys(model.keys, model.loose)
}

export function shapeOf(projection: Projection): Shape {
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

/** The layout of a row: one shape, or two read together, of which the second is for the store's own use. */
export class Columns {
  /** As lua/lib/rows.lua reads it. */
  readonly request: { fields: string[]; parts?: (object | false)[]; others?: number }
  readonly width: number
  readonly #main: Shape
  readonly #extra: Shape | undefined

  constructor(main: Shape, extra?: Shape) {
    const parts = [true as const, ...main.parts, ...(extra?.parts ?? [])]
    this.request = { fields: ['$meta', ...[...main.keys, ...(extra?.keys ?? [])].map(hashField)] }
    if (parts.some((part) => part !== true)) {
      this.request.parts = parts.map((part) => part !== true && (partsRequest(part) as object))
    }
    if (main.others) this.request.others = 1 + main.keys.length
    this.width = parts.length + (main.others ? 1 : 0)
    this.#main = main
    this.#extra = extra
  }

  /** The item in a row of a reply, or null if it is not there. Row 0 follows the reply's head. */
  item(id: string, reply: readonly unknown[], row: number): Doc | null {
    return this.#decode(this.#main, id, reply, 1 + row * this.width, 1)
  }

  extra(id: string, reply: readonly unknown[], row: number): Doc | null {
    return this.#decode(this.#extra as Shape, id, reply, 1 + row * this.width, 1 + this.#main.keys.length)
  }

  #decode(shape: Shape, id: string, reply: readonly unknown[], start: number, first: number): Doc | null {
    const meta = reply[start]
    if (!Array.isArray(meta)) return null
    const item: Dated = { id }
    for (let i = 0; i < shape.keys.length; i++) {
      const value = revive(reply[start + first + i])
      if (value !== undefined) put(item, shape.keys[i] as string, value)
    }
    if (shape.others) {
      for (const [field, value] of Object.entries(reply[start + this.width - 1] as Doc)) {
        const revived = /^\$(?!\$)/.test(field) ? undefined : revive(value)
        if (revived !== undefined) put(item, field.replace(/^\$/, ''), revived)
      }
    }
    if (shape.created) item.created = new Date(meta[0] as number)
    if (shape.updated) item.updated = new Date(meta[1] as number)
    item._etag = meta[2]
    if (shape.deadline) item[DEADLINE] = meta[3] as number | undefined
    return item
  }
}

export interface Encoded {
  /** Hash fields and their text, in one list. */
  readonly set: string[]
  /** The fields whose value is undefined. */
  readonly unset: string[]
  /** The data as it will read back, sharing nothing with the caller's objects. */
  readonly data: Doc
  /** The length of all the text. */
  readonly length: number
}

export function encodeFields(fields: Doc): Encoded {
  const set: string[] = []
  const unset: string[] = []
  const data: Doc = {}
  let length = 0
  for (const key of Object.keys(fields)) {
    const value = fields[key]
    if (!key.isWellFormed()) toStoredJson(key, key.toWellFormed())
    if (value === undefined) {
      unset.push(hashField(key))
      continue
    }
    const text = toStoredJson(value, key)
    set.push(hashField(key), text)
    length += key.length + text.length
    if (value instanceof Date) put(data, key, new Date(value.getTime()))
    else put(data, key, typeof value === 'object' ? revive(JSON.parse(text)) : value)
  }
  return { set, unset, data, length }
}

/** The item in an object of its hash's fields, each already parsed. */
export function itemOfHash(shape: Shape, id: string, hash: Doc): Doc {
  const columns = new Columns(shape)
  const others = Object.entries(hash).filter(([field]) => !columns.request.fields.includes(field))
  const row = [...columns.request.fields.map((field) => own(hash, field)), Object.fromEntries(others)]
  return columns.item(id, [undefined, ...row], 0) ?? { id }
}
