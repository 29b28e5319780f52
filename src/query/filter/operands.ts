/** Checks the values in a filter against their field. */

import { errorAt } from '../../errors.js'
import type { Field, ValueType } from '../../schema/model/fields.js'
import { kindOf } from '../../schema/values/documents.js'
import { INSTANT_HINT, parseInstant } from '../../schema/values/instants.js'
import { NULL, numberTerm, TYPE_PREFIX, termOf } from '../values/terms.js'

export function refuseQuery(path: string, message: string): never {
  throw errorAt('invalid_query', path, message)
}

export function checkText(field: Field, text: string): string {
  if (!text.isWellFormed())
    refuseQuery(field.path, 'holds half of a surrogate pair; send well-formed Unicode')
  return text
}

function textTerm(field: Field, text: string): string | undefined {
  const { types, collation } = field
  if (types.has('string') && collation !== 'instant') return termOf(checkText(field, text), collation)
  if (types.has('bigint') && /^-?\d{1,1000}$/.test(text)) return termOf(BigInt(text), collation)
  if (!types.has('date') && collation !== 'instant') return undefined
  const instant = parseInstant(text)
  if (!instant || (instant.local && !field.local))
    refuseQuery(field.path, `must be compared with ${INSTANT_HINT}`)
  return numberTerm(TYPE_PREFIX.date, instant.time)
}

/** The term of a value. Dates and bigints may come as strings, which is how JSON carries them. */
export function operandTerm(field: Field, value: unknown): string {
  const { types, collation } = field
  if (value === null) return NULL
  if (value instanceof Date && (types.has('date') || collation === 'instant')) {
    return Number.isNaN(value.getTime())
      ? refuseQuery(field.path, 'is compared with an invalid date')
      : termOf(value, collation)
  }
  if (typeof value === 'string') {
    const term = textTerm(field, value)
    if (term !== undefined) return term
  } else if (types.has(typeof value as ValueType) && !Number.isNaN(value)) return termOf(value, collation)
  else if (types.has('bigint') && Number.isSafeInteger(value))
    return termOf(BigInt(value as number), collation)
  return refuseQuery(
    field.path,
    `holds a ${[...types].join(' or ')}, so it cannot be compared with ${kindOf(value)}`,
  )
}
