/** Splits a condition into what the indices answer and what is left for the matcher. */

import { allOf, anyOf, type Condition, conjunctsOf, EVERYTHING, NOTHING, not, oneOf } from './conditions.js'
import { abovePrefix, EMPTY_ARRAY, isValueTerm, termOf } from './values/terms.js'

function isIndexed(condition: Condition): boolean {
  if (condition.op === 'and' || condition.op === 'or') return condition.of.every(isIndexed)
  if (condition.op === 'not') return isIndexed(condition.of)
  return condition.op === 'in' || condition.op === 'range'
}

/** What holds for the whole array when `where` holds for one element. Absence and negation imply nothing. */
function impliedByElement(where: Condition): Condition {
  if (where.op === 'and') return allOf(where.of.map(impliedByElement))
  if (where.op === 'or') return anyOf(where.of.map(impliedByElement))
  if (where.op === 'not') return EVERYTHING
  if (where.op === 'in' && ![...where.terms].every((term) => isValueTerm(term) || term === EMPTY_ARRAY)) {
    return EVERYTHING
  }
  return approximate(where, true)
}

/** Literal text after a leading `^`, up to any character that a quantifier makes optional. */
const ANCHORED_TEXT = /^\^((?:[\p{L}\p{N}_ @:/-](?![?*{(\\]))+)/u

/** A pattern that starts with `^abc` and has no alternatives matches only within that prefix. */
function impliedByPattern({ field, pattern }: Condition & { op: 'regex' }): Condition {
  const { source, flags } = pattern
  const plain = field.collation === 'plain' && flags === 0 && !source.includes('|')
  const prefix = plain ? ANCHORED_TEXT.exec(source)?.[1] : undefined
  if (!prefix) return EVERYTHING
  const from = termOf(prefix, 'plain')
  return { op: 'range', field, from, to: abovePrefix(from) }
}

/** A condition that the indices can answer. If `wide`, it matches at least the same items, and otherwise at most. */
function approximate(condition: Condition, wide: boolean): Condition {
  switch (condition.op) {
    case 'and':
      return allOf(condition.of.map((part) => approximate(part, wide)))
    case 'or':
      return anyOf(condition.of.map((part) => approximate(part, wide)))
    case 'not':
      return not(approximate(condition.of, !wide))
    case 'array':
      return wide
        ? allOf([...new Set(condition.terms)].slice(0, 8).map((t) => oneOf(condition.field, [t])))
        : NOTHING
    case 'element':
      return wide ? impliedByElement(condition.where) : NOTHING
    case 'regex':
      return wide ? impliedByPattern(condition) : NOTHING
    default:
      return condition
  }
}

export function splitResidual(where: Condition): { indexed: Condition; residual: Condition | undefined } {
  if (isIndexed(where)) return { indexed: where, residual: undefined }
  const residual = allOf(conjunctsOf(where).filter((part) => !isIndexed(part)))
  return { indexed: approximate(where, true), residual }
}
