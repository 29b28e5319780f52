/**
 * Refuses a filter's operand that is valid but seems to be a mistake, unless the stored items show that it is meant.
 * It works on the unparsed filter, and skips what is malformed, which the parser then refuses.
 */

import type { Field } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { isDoc } from '../../schema/values/documents.js'
import { refuseQuery } from './operands.js'
import type { Operand } from './suspect-operands.js'
import { suspectValuesOf } from './suspect-operands.js'

/** A filter, and the parameter that gave it. `plain` means that the parameter is named after a field, as in `age=3`. */
export type NamedFilter = readonly [name: string, filter: Doc, plain?: boolean]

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

/** Whether an item that the client may see matches a filter. */
export type MatchExists = (filter: Doc) => Promise<boolean>

/** A filter without suspect operands costs no query. Without `exists`, only what a field cannot hold is refused. */
export async function checkOperands(
  model: Model,
  filters: readonly NamedFilter[],
  exists: MatchExists | undefined,
): Promise<void> {
  for (const [name, filter, plain = false] of filters) {
    for (const operand of operandsOf(model, filter)) {
      const { path } = operand.field
      const suspects = suspectValuesOf(model, operand, plain)
      const isStored = async ($in: readonly unknown[]): Promise<boolean> =>
        $in.length > 0 && !!exists && exists({ [path]: { $in } })
      // One query settles a long list if none of its possible other meanings is stored.
      const ambiguous = await isStored(suspects.flatMap(({ meant = [] }) => meant))
      for (const { value, message, meant } of suspects) {
        if (meant && !ambiguous) continue
        if ((await isStored([value])) || (meant && !(await isStored(meant)))) continue
        refuseQuery(name, plain ? message : `${path}: ${message}`)
      }
    }
  }
}
