/** The operators on one field, with MongoDB's meanings. */

import type { Field } from '../../schema/model/fields.js'
import { suggest } from '../../schema/names.js'
import type { Sanitizer } from '../../schema/sanitizers.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { allOf, anyOf, type Condition, NOTHING, not, oneOf } from '../conditions.js'
import { checkPattern } from '../regex/patterns.js'
import {
  abovePrefix,
  aboveType,
  EMPTY_ARRAY,
  justAbove,
  MISSING,
  NO_ELEMENTS,
  NULL,
  termOf,
} from '../values/terms.js'
import type { FilterLimits } from './limits.js'
import { checkText, operandTerm, refuseQuery } from './operands.js'

const OPERATORS = '$eq $ne $gt $gte $lt $lte $in $nin $exists $all $elemMatch $regex $prefix $not'.split(' ')

/** What the operators on one field need beside their operands. */
export interface FieldContext {
  readonly field: Field
  /** Gives the text that the schema would store for an operand, which then matches too. */
  readonly sanitize: Sanitizer
  readonly limits: FilterLimits
}

function checkIsText(field: Field, operator: string): void {
  if (!field.types.has('string')) refuseQuery(field.path, `is not a string, so ${operator} does not apply`)
}

function matching({ field, limits }: FieldContext, pattern: unknown, options?: unknown): Condition {
  checkIsText(field, '$regex')
  return { op: 'regex', field, pattern: checkPattern(field, limits, pattern, options) }
}

/** The term of an operand as the schema would store it, given the term that it has as it stands. */
function storedTerm({ field, sanitize }: FieldContext, value: unknown, term: string): string {
  const stored = typeof value === 'string' ? sanitize(value) : undefined
  // Items with an empty text have nothing to do with an operand of which nothing is left.
  return !stored || stored === value ? term : termOf(stored, field.collation)
}

function equalToArray(subject: FieldContext, array: unknown[]): Condition {
  const { field } = subject
  const given = listOf(subject, '$eq', array).map((element) => operandTerm(field, element))
  const stored = given.map((term, i) => storedTerm(subject, array[i], term))
  const forms = stored.some((term, i) => term !== given[i]) ? [given, stored] : [given]
  return anyOf(forms.map((terms) => ({ op: 'array', field, terms })))
}

function equalToAny(subject: FieldContext, values: readonly unknown[]): Condition {
  const { field, limits } = subject
  const terms: string[] = []
  const others: Condition[] = []
  for (const value of values) {
    const whole = Array.isArray(value) && (field.endsInArray || field.untyped)
    if (value === null) terms.push(NULL, MISSING)
    else if (whole && value.length === 0) terms.push(EMPTY_ARRAY)
    else if (whole || value instanceof RegExp) {
      limits.condition(field.path)
      others.push(value instanceof RegExp ? matching(subject, value) : equalToArray(subject, value))
    } else if (Array.isArray(value))
      refuseQuery(field.path, 'is not an array; to match any of several values use $in')
    else {
      const term = operandTerm(field, value)
      terms.push(term, storedTerm(subject, value, term))
    }
  }
  return anyOf([oneOf(field, terms), ...others])
}

function compared(field: Field, operator: string, value: unknown): Condition {
  const term = operandTerm(field, value)
  const inclusive = operator.endsWith('e')
  if (term === NULL) return inclusive ? oneOf(field, [NULL, MISSING]) : NOTHING
  if (operator.startsWith('$g')) {
    return { op: 'range', field, from: inclusive ? term : justAbove(term), to: aboveType(term) }
  }
  return { op: 'range', field, from: term.charAt(0), to: inclusive ? justAbove(term) : term }
}

/**
 * How the stored form begins for texts that begin with a prefix. More follows a prefix, so its last spaces stay.
 * The lower case of a last Σ depends on whether a letter follows, so both are tried.
 */
function storedPrefixes(sanitize: Sanitizer, prefix: string): string[] {
  // An empty prefix would match everything, and so widen a `clear`.
  return ['0', 'q'].flatMap((next) => sanitize(prefix + next)?.slice(0, -1) || [])
}

function prefixed(subject: FieldContext, prefix: unknown): Condition {
  const { field, sanitize } = subject
  checkIsText(field, '$prefix')
  if (typeof prefix !== 'string') refuseQuery(field.path, `$prefix takes a string, not ${kindOf(prefix)}`)
  // Date-times are indexed by instant, so their text has to be read.
  if (field.collation === 'instant') return matching(subject, `^${prefix.replace(/[^\w\s]/g, '\\$&')}`)
  const texts = [checkText(field, prefix), ...storedPrefixes(sanitize, prefix)]
  const terms = new Set(texts.map((text) => termOf(text, field.collation)))
  return anyOf([...terms].map((from) => ({ op: 'range', field, from, to: abovePrefix(from) })))
}

function listOf({ field, limits }: FieldContext, operator: string, value: unknown): unknown[] {
  if (!Array.isArray(value)) refuseQuery(field.path, `${operator} takes an array, not ${kindOf(value)}`)
  limits.values(field.path, value.length)
  return Array.from(value)
}

function operation(subject: FieldContext, operator: string, given: Doc): Condition {
  const { field, limits } = subject
  const value = given[operator]
  switch (operator) {
    case '$eq':
      return equalToAny(subject, [value])
    case '$ne':
      return not(equalToAny(subject, [value]))
    case '$gt':
    case '$gte':
    case '$lt':
    case '$lte':
      return compared(field, operator, value)
    case '$in':
      return equalToAny(subject, listOf(subject, operator, value))
    case '$nin':
      return not(equalToAny(subject, listOf(subject, operator, value)))
    case '$all': {
      const each = listOf(subject, operator, value).map((element) => {
        limits.condition(field.path)
        return equalToAny(subject, [element])
      })
      return each.length === 0 ? NOTHING : allOf(each)
    }
    case '$exists': {
      if (typeof value !== 'boolean')
        refuseQuery(field.path, `$exists takes true or false, not ${kindOf(value)}`)
      const absent = oneOf(field, [MISSING, NO_ELEMENTS])
      return value ? not(absent) : absent
    }
    case '$regex':
      return matching(subject, value, given.$options)
    case '$options':
      return '$regex' in given ? allOf([]) : refuseQuery(field.path, '$options needs a $regex beside it')
    case '$prefix':
      return prefixed(subject, value)
    case '$not':
      if (typeof value === 'string' || value instanceof RegExp) return not(matching(subject, value))
      if (!isDoc(value))
        refuseQuery(field.path, `$not takes operators or a pattern, not ${kindOf(value)}; use $ne`)
      return not(limits.nested(() => fieldCondition(subject, value)))
    case '$elemMatch': {
      if (!field.endsInArray && !field.untyped)
        refuseQuery(field.path, 'is not an array, so $elemMatch does not apply')
      if (!isDoc(value)) refuseQuery(field.path, `$elemMatch takes operators, not ${kindOf(value)}`)
      const where = limits.nested(() =>
        fieldCondition({ ...subject, field: { ...field, endsInArray: false } }, value),
      )
      return { op: 'element', segments: field.segments, scalar: true, where }
    }
    default:
      return refuseQuery(field.path, `"${operator}" is not an operator; ${suggest(operator, OPERATORS)}`)
  }
}

export const UNDEFINED_VALUE = 'is undefined, which would widen the filter; leave the key out, or use null'

/** The condition that `{ [field.path]: given }` stands for. */
export function fieldCondition(subject: FieldContext, given: unknown): Condition {
  const { field, limits } = subject
  const operators = isDoc(given) ? given : { $eq: given }
  const names = Object.keys(operators)
  if (names.length === 0) refuseQuery(field.path, 'has an empty condition; give a value or an operator')
  return allOf(
    names.map((operator) => {
      if (operators[operator] === undefined) refuseQuery(field.path, UNDEFINED_VALUE)
      limits.condition(field.path)
      return operation(subject, operator, operators)
    }),
  )
}
