/** A parsed filter. Its values are terms, so nothing that uses it needs to know about types or case. */

import { sharedByCopies } from '../copies.js'
import type { Field } from '../schema/model/fields.js'
import { ID_FIELD } from '../schema/model/model.js'
import type { Pattern } from './regex/patterns.js'
import { abovePrefix, EMPTY_ARRAY, isValueTerm, termOf } from './values/terms.js'

/** From the least term included to the least one excluded. */
export interface Interval {
  readonly from: string
  readonly to: string
}

export type Condition =
  | { readonly op: 'and' | 'or'; readonly of: readonly Condition[] }
  | { readonly op: 'not'; readonly of: Condition }
  /** The path has one of these terms. */
  | { readonly op: 'in'; readonly field: Field; readonly terms: ReadonlySet<string> }
  | ({ readonly op: 'range'; readonly field: Field } & Interval)
  /** The path holds exactly this array. */
  | { readonly op: 'array'; readonly field: Field; readonly terms: readonly string[] }
  | { readonly op: 'regex'; readonly field: Field; readonly pattern: Pattern }
  /** One element of the array at `segments` meets `where`, whose paths are written in full. */
  | {
      readonly op: 'element'
      readonly segments: readonly string[]
      readonly scalar: boolean
      readonly where: Condition
    }

export const EVERYTHING = sharedByCopies<Condition>('EVERYTHING', { op: 'and', of: [] })
export const NOTHING = sharedByCopies<Condition>('NOTHING', { op: 'or', of: [] })

function join(
  op: 'and' | 'or',
  parts: readonly Condition[],
  decisive: Condition,
  neutral: Condition,
): Condition {
  if (parts.includes(decisive)) return decisive
  const of = parts.flatMap((part) => (part.op === op ? part.of : part))
  return of.length > 1 ? { op, of } : (of[0] ?? neutral)
}

export function allOf(parts: readonly Condition[]): Condition {
  return join('and', parts, NOTHING, EVERYTHING)
}

export function anyOf(parts: readonly Condition[]): Condition {
  return join('or', parts, EVERYTHING, NOTHING)
}

export function not(condition: Condition): Condition {
  if (condition === EVERYTHING) return NOTHING
  if (condition === NOTHING) return EVERYTHING
  return condition.op === 'not' ? condition.of : { op: 'not', of: condition }
}

export function oneOf(field: Field, terms: readonly string[]): Condition {
  return terms.length === 0 ? NOTHING : { op: 'in', field, terms: new Set(terms) }
}

/** The parts that must all hold. */
export function conjunctsOf(condition: Condition): readonly Condition[] {
  return condition.op === 'and' ? condition.of : [condition]
}

/** The paths that a condition reads. */
export function pathsRead(condition: Condition): (readonly string[])[] {
  if ('field' in condition) return [condition.field.segments]
  if (condition.op === 'element') return [condition.segments]
  return condition.op === 'not' ? pathsRead(condition.of) : condition.of.flatMap(pathsRead)
}

/** The steps of all the patterns in a condition. */
export function patternSteps(condition: Condition): number {
  if ('field' in condition) return condition.op === 'regex' ? condition.pattern.steps : 0
  if (condition.op === 'element') return patternSteps(condition.where)
  return [condition.of].flat().reduce((sum, part) => sum + patternSteps(part), 0)
}

/** The items with these ids. */
export function hasId(ids: readonly string[]): Condition {
  const terms = ids.map((id) => termOf(id, 'plain'))
  return oneOf(ID_FIELD, terms)
}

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

/** Splits a condition into what indices can answer, and what is left for the matcher. */
export function splitResidual(where: Condition): { indexed: Condition; residual: Condition | undefined } {
  if (isIndexed(where)) return { indexed: where, residual: undefined }
  const residual = allOf(conjunctsOf(where).filter((part) => !isIndexed(part)))
  return { indexed: approximate(where, true), residual }
}
