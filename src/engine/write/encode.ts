/** The last checks on parsed fields before they are written. */

import { errorAt, type ResourceError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { termsAt, UNORDERED } from '../../query/values/terms.js'
import type { Doc } from '../../schema/documents.js'
import type { Model } from '../../schema/model.js'
import { valuesAt } from '../../schema/object-paths.js'
import { type Encoded, encodeFields } from '../format/rows.js'

/** The schema cannot say what a transform gives, so an indexed one is checked by its values. */
function checkIndexable(model: Model, data: Doc): void {
  for (const field of model.fields.values()) {
    if (!field.untyped) continue
    const ordered = model.sortable.has(field.path) || model.compound.some((fields) => fields.at(-1) === field)
    if (
      termsAt(data, field).includes(UNORDERED) ||
      (ordered && valuesAt(data, field.segments).some(Array.isArray))
    ) {
      throw errorAt(
        'invalid_item',
        field.path,
        'is indexed, so it must be a string, number, bigint, boolean or date',
      )
    }
  }
}

export function sizeInBytes({ set = [] }: { readonly set?: readonly string[] }): number {
  return set.reduce((sum, text) => sum + Buffer.byteLength(text), 0)
}

export function tooLarge(): ResourceError {
  return errorAt('limit_exceeded', '', `an item can hold at most ${LIMITS.itemBytes} bytes of JSON`)
}

/** Encodes parsed fields, or refuses them. */
export function prepare(model: Model, fields: Doc): Encoded {
  const encoded = encodeFields(fields)
  // A UTF-16 unit takes at most three bytes, so most items need no counting.
  if (encoded.length * 3 > LIMITS.itemBytes && sizeInBytes(encoded) > LIMITS.itemBytes) throw tooLarge()
  checkIndexable(model, encoded.data)
  return encoded
}
