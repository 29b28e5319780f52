/** The values in a client's filter, each with its use. What is malformed is passed over, for the store to refuse. */

import type { Field } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'

/** A filter, and the parameter that gave it. */
export type NamedFilter = readonly [name: string, filter: Doc]

export interface Operand {
  readonly field: Field
  readonly operator: string
  /** One value, or those of a list. */
  readonly values: readonly unknown[]
  /** The filter selects the items that do not have the value. */
  readonly negated: boolean
}

function fieldOperands(field: Field, given: unknown, negated: boolean): Operand[] {
  return Object.entries(isDoc(given) ? given : { $eq: given }).flatMap(([operator, value]) => {
    if (operator === '$elemMatch') return fieldOperands(field, value, negated)
    if (operator === '$not') return fieldOperands(field, isDoc(value) ? value : { $regex: value }, !negated)
    const negates = operator === '$ne' || operator === '$nin'
    return { field, operator, values: [value].flat(2), negated: negated !== negates }
  })
}

/** `base` is the array, with a dot, whose elements the filter is about. */
export function operandsOf(model: Model, filter: unknown, base = '', negated = false): Operand[] {
  return Object.entries(isDoc(filter) ? filter : {}).flatMap(([key, given]) => {
    const field = model.filterable.get(base + key)
    if (field) return fieldOperands(field, given, negated)
    if (key === '$elemMatch') return operandsOf(model, given, base, negated)
    if (key === '$not') return operandsOf(model, given, base, !negated)
    if (!Array.isArray(given)) return operandsOf(model, given, `${base}${key}.`, negated)
    return given.flatMap((part) => operandsOf(model, part, base, negated !== (key === '$nor')))
  })
}
