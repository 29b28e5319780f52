/** Encodes the fields of an item for its hash, and refuses those that cannot be stored or indexed. */

import { fromStoredJson, toStoredJson } from '../../codec/tagged-json.js'
import { errorAt, type ResourceError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { termsAt, UNORDERED } from '../../query/values/terms.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, put } from '../../schema/values/documents.js'
import { valuesAt } from '../../schema/values/object-paths.js'
import type { EncodedFields } from '../engine.js'
import { hashField } from '../format/rows.js'

/** An item's fields, encoded as the fields of its hash. */
export class HashFields implements EncodedFields {
  /** Hash fields and their text, in one list. */
  readonly set: string[] = []
  readonly data: Doc = {}
  readonly removed: string[] = []
  /** Of all the text, in UTF-16 units. */
  length = 0

  constructor(fields: Doc) {
    for (const key of Object.keys(fields)) {
      const value = fields[key]
      if (!key.isWellFormed()) toStoredJson(key, key.toWellFormed())
      if (value === undefined) {
        this.removed.push(key)
        continue
      }
      const text = toStoredJson(value, key)
      this.set.push(hashField(key), text)
      this.length += key.length + text.length
      if (value instanceof Date) put(this.data, key, new Date(value.getTime()))
      else put(this.data, key, typeof value === 'object' ? fromStoredJson(text) : value)
    }
  }

  get bytes(): number {
    return this.set.reduce((sum, text) => sum + Buffer.byteLength(text), 0)
  }
}

/** The schema cannot say what a transform gives, so an indexed one is checked by its values. */
function checkIndexable(model: Model, data: Doc): void {
  for (const field of model.fields.values()) {
    if (!field.untyped) continue
    const sorted = model.sortable.has(field.path) || model.compound.some((fields) => fields.at(-1) === field)
    const unordered = termsAt(data, field).includes(UNORDERED)
    if (unordered || (sorted && valuesAt(data, field.segments).some(Array.isArray))) {
      const message = 'is indexed, so it must be a string, number, bigint, boolean or date'
      throw errorAt('invalid_item', field.path, message)
    }
  }
}

export function itemTooLargeError(): ResourceError {
  return errorAt('limit_exceeded', '', `an item can hold at most ${LIMITS.itemBytes} bytes of JSON`)
}

/** Encodes parsed fields, or refuses them. */
export function encodeChecked(model: Model, fields: Doc): HashFields {
  const encoded = new HashFields(fields)
  // A UTF-16 unit takes at most three bytes, so most items need no counting.
  if (encoded.length * 3 > LIMITS.itemBytes && encoded.bytes > LIMITS.itemBytes) throw itemTooLargeError()
  checkIndexable(model, encoded.data)
  return encoded
}
