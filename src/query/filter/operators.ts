/** The operators on one field, with MongoDB's meanings, and `$text`. They check and count their operands. */

import { errorAt, refuseQuery } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Field, ValueType } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Sanitizer } from '../../schema/sanitizers.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { INSTANT_HINT, parseInstant } from '../../schema/values/instants.js'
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
  numberTerm,
  TYPE_PREFIX,
  termOf,
} from '../values/terms.js'
import { wordsOf } from '../values/words.js'

/** Counts the size of one filter as it is read, and stops at the first limit. */
export class FilterLimits {
  #depth = 0
  #conditions = 0
  #values = 0
  #patternSteps = 0

  nested<T>(read: () => T): T {
    if (++this.#depth > LIMITS.filterDepth) {
      throw errorAt('limit_exceeded', 'filter', `can be nested at most ${LIMITS.filterDepth} levels deep`)
    }
    const result = read()
    this.#depth--
    return result
  }

  condition(path: string): void {
    if (++this.#conditions > LIMITS.filterConditions) {
      const message = `a filter can hold at most ${LIMITS.filterConditions} conditions; use $in`
      throw errorAt('limit_exceeded', path, message)
    }
  }

  values(path: string, count: number): void {
    this.#values += count
    if (this.#values > LIMITS.filterValues) {
      const message = `the lists of a filter can hold at most ${LIMITS.filterValues} values`
      throw errorAt('limit_exceeded', path, message)
    }
  }

  patternSteps(path: string, count: number): void {
    this.#patternSteps += count
    if (this.#patternSteps > LIMITS.filterPatternSteps) {
      const remedy = 'use fewer patterns, repeats and Unicode classes, or use $in or $prefix'
      const cause = `the patterns of a filter can take at most ${LIMITS.filterPatternSteps} steps together`
      throw errorAt('limit_exceeded', path, `${cause}; ${remedy}`)
    }
  }
}

function checkText(field: Field, text: string): string {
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
  const message = `holds a ${[...types].join(' or ')}, so it cannot be compared with ${kindOf(value)}`
  return refuseQuery(field.path, message)
}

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

const TEXT = '$text'

/** Reads `$text`: each word is a condition on the word indices. */
export function textCondition(model: Model, given: unknown, limits: FilterLimits): Condition {
  const fields = [...model.searchable.values()]
  if (fields.length === 0) refuseQuery(TEXT, `${model.name} has nothing to search; list paths in searchable`)
  if (typeof given !== 'string') refuseQuery(TEXT, `takes a string of words, not ${kindOf(given)}`)
  const words = given.length > LIMITS.searchLength ? undefined : wordsOf(given)
  if (!words || words.some((word) => word.length > LIMITS.wordLength)) {
    const most = `at most ${LIMITS.searchLength} characters, and ${LIMITS.wordLength} in one word`
    throw errorAt('limit_exceeded', TEXT, `takes ${most}`)
  }
  const terms = words.map((word) => termOf(word, 'words'))
  const from = terms.pop()
  // To match everything would widen a `clear`.
  if (from === undefined) return NOTHING
  const inAnyField = (make: (field: (typeof fields)[number]) => Condition): Condition => {
    for (const _ of fields) limits.condition(TEXT)
    return anyOf(fields.map(make))
  }
  return allOf([
    ...[...new Set(terms)].map((term) => inAnyField((field) => oneOf(field, [term]))),
    inAnyField((field) => ({ op: 'range', field, from, to: abovePrefix(from) })),
  ])
}
