/**
 * Translates react-admin's filter into the store's. Its values are as a form gives them: text for a number, a day for
 * an instant. What is not understood here is passed on unchanged, and the store refuses it. So no key is ever ignored.
 */

import { refuseQuery } from '../../errors.js'
import { type QueryParameters, single } from '../../http/parameters.js'
import { checkNotRounded, TEXT_READERS } from '../../http/text-values.js'
import { parseFilterText } from '../../query/filter/text.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import { blameParameter, ClientFilter, joinFilters } from '../../service/client-query.js'

interface FilteredField {
  readonly model: Model
  readonly field: Field
  /** The part of the path that an enclosing `$elemMatch` has taken. */
  readonly base: string
}

const DAY = /^\d{4}-\d\d-\d\d$/
/** Instants are compared to the microsecond. */
const END_OF_DAY = 'T23:59:59.999999Z'
const FOR_LIST = new Map(Object.entries({ $eq: '$in', $ne: '$nin' }))
const TAKES_LIST = ['$in', '$nin', '$all']

function isOperators(value: Doc): boolean {
  return Object.keys(value).some((key) => key.startsWith('$'))
}

export function holdsInstants({ collation, types }: Field): boolean {
  return collation === 'instant' || (types.has('date') && !types.has('string'))
}

function isDay(field: Field, value: unknown): value is string {
  return typeof value === 'string' && DAY.test(value) && holdsInstants(field)
}

/** A value that has one of the field's types stays as it is. */
function typed(field: Field, value: unknown): unknown {
  const { types } = field
  if (Array.isArray(value)) return value.map((element) => typed(field, element))
  if (typeof value === 'number' && types.size === 1 && types.has('string')) return String(value)
  if (typeof value !== 'string' || types.has('string')) return value
  const candidates = (['number', 'boolean'] as const).map((type) =>
    types.has(type) ? TEXT_READERS[type](value) : undefined,
  )
  const read = candidates.find((each) => each !== undefined)
  if (read === undefined && !types.has('bigint')) checkNotRounded(field.path, field, value)
  return read ?? value
}

function operandOf(field: Field, operator: string, value: unknown): unknown {
  switch (operator) {
    case '$regex':
    case '$options':
    case '$prefix':
      return value
    case '$exists':
      return typeof value === 'string' ? (TEXT_READERS.boolean(value) ?? value) : value
    case '$not':
    case '$elemMatch':
      return isDoc(value) ? withOperands(field, value) : value
    case '$gt':
    case '$lte':
      return isDay(field, value) ? value + END_OF_DAY : typed(field, value)
    default:
      return typed(field, value)
  }
}

function withOperands(field: Field, operators: Doc): Doc {
  const entries = Object.entries(operators)
  return Object.fromEntries(entries.map(([operator, value]) => [operator, operandOf(field, operator, value)]))
}

/** In an array, both bounds must hold of one element. */
function onDay({ model, field, base }: FilteredField, day: string): Doc {
  const range = { $gte: day, $lte: day + END_OF_DAY }
  const key = field.path.slice(base.length)
  if (field.endsInArray) return { [key]: { $elemMatch: range } }
  const resolved = field.many ? resolvePath(model.schema, field.segments) : ''
  const array = typeof resolved === 'string' ? '' : (resolved.arrays.at(-1) ?? '')
  if (array.length <= base.length) return { [key]: range }
  return { [array.slice(base.length)]: { $elemMatch: { [field.path.slice(array.length + 1)]: range } } }
}

function anyOf(filtered: FilteredField, values: readonly unknown[]): Doc {
  const { field, base } = filtered
  const exact = values.filter((value) => !isDay(field, value)).map((value) => typed(field, value))
  const days = values.filter((value) => isDay(field, value)).map((day) => onDay(filtered, day))
  const options = [
    ...(exact.length > 0 ? [{ [field.path.slice(base.length)]: { $in: exact } }] : []),
    ...days,
  ]
  return options.length === 1 ? (options[0] as Doc) : { $or: options }
}

/** A whole day is a range, so equality with one is a clause of its own. */
function dayClause(filtered: FilteredField, operator: string, value: unknown): Doc | undefined {
  const values = operator === '$in' || operator === '$nin' ? value : FOR_LIST.has(operator) && [value]
  if (!Array.isArray(values) || !values.some((each) => isDay(filtered.field, each))) return undefined
  const clause = anyOf(filtered, values)
  return operator === '$eq' || operator === '$in' ? clause : { $nor: [clause] }
}

/** The operator that a bare value or a suffix stands for. An empty array has no value, as in the facets. */
function shorthand({ endsInArray, untyped }: Field, operator: string, value: unknown): Doc {
  const mayBeEmpty = endsInArray || untyped
  const many = Array.isArray(value) || (mayBeEmpty && value === null) || TAKES_LIST.includes(operator)
  const listed = many ? (FOR_LIST.get(operator) ?? operator) : operator
  if (!TAKES_LIST.includes(listed)) return { [operator]: value }
  const values = [value].flat()
  return { [listed]: mayBeEmpty && listed !== '$all' && values.includes(null) ? [...values, []] : values }
}

function operatorClauses(filtered: FilteredField, operators: Doc): Doc[] {
  const { field, base } = filtered
  const days: Doc[] = []
  const others: [string, unknown][] = []
  for (const [operator, value] of Object.entries(operators)) {
    const clause = dayClause(filtered, operator, value)
    if (clause) days.push(clause)
    else others.push([operator, value])
  }
  if (others.length === 0 && days.length > 0) return days
  return [{ [field.path.slice(base.length)]: withOperands(field, Object.fromEntries(others)) }, ...days]
}

/** Filters that must all hold. `suffix` is the operator that the key ended in. */
function clausesFor(filtered: FilteredField, given: unknown, suffix?: string): Doc[] {
  if (!suffix && isDoc(given)) return operatorClauses(filtered, given)
  const { field, base } = filtered
  const operator = suffix ?? '$eq'
  const clauses = operatorClauses(filtered, shorthand(field, operator, given))
  // A path that passes through an empty array has no value either, yet to the store it does not equal null.
  const mayPassArray = field.segments.length > 1 && (field.many || field.untyped)
  if (!mayPassArray || ![given].flat().includes(null)) return clauses
  const exists = ($exists: boolean): Doc => ({ [field.path.slice(base.length)]: { $exists } })
  if (operator === '$eq' || operator === '$in') return [{ $or: [{ $and: clauses }, exists(false)] }]
  return operator === '$ne' || operator === '$nin' ? [...clauses, exists(true)] : clauses
}

const LOGICAL = ['$and', '$or', '$nor']
const SUFFIXED = /^(.+)_(eq|neq?|gte?|lte?|n?in|all|exists|prefix|regex)$/s

function searchFor(visible: Model, key: string, words: unknown): Doc[] {
  const text = typeof words === 'number' ? String(words) : words
  if (text === null || (typeof text === 'string' && text.trim() === '')) return []
  if (visible.searchable.size === 0) {
    refuseQuery(key, `needs searchable paths, and ${visible.name} has none; filter by a field`)
  }
  return [{ $text: text }]
}

/** react-admin nests the value of an input whose source is dotted. */
function isNesting(visible: Model, path: string, value: unknown): value is Doc {
  if (!isDoc(value) || Object.keys(value).length === 0 || isOperators(value)) return false
  return [...visible.filterable.keys()].some((other) => other.startsWith(`${path}.`))
}

/** `base` is the array, with a dot, whose elements the filter is about. A field's name outranks all else. */
function clausesOf(visible: Model, base: string, key: string, value: unknown): Doc[] {
  const path = base + key
  if (LOGICAL.includes(key) && Array.isArray(value)) {
    return [{ [key]: value.map((part) => (isDoc(part) ? translate(visible, base, part) : part)) }]
  }
  if (isNesting(visible, path, value)) {
    return Object.entries(value).flatMap(([inner, part]) => clausesOf(visible, base, `${key}.${inner}`, part))
  }
  const field = visible.filterable.get(path)
  if (field) return clausesFor({ model: visible, field, base }, value)
  if (path === 'q' || path === '$text') return searchFor(visible, key, value)
  const [, stem = '', suffix] = SUFFIXED.exec(key) ?? []
  const compared = visible.filterable.get(base + stem)
  if (compared) {
    const operator = suffix === 'neq' ? '$ne' : `$${suffix}`
    return clausesFor({ model: visible, field: compared, base }, value, operator)
  }
  if (!isDoc(value) || !isDoc(value.$elemMatch)) return [{ [key]: value }]
  return [{ [key]: { ...value, $elemMatch: translate(visible, `${path}.`, value.$elemMatch) } }]
}

function translate(visible: Model, base: string, filter: Doc): Doc {
  return joinFilters(Object.entries(filter).flatMap(([key, value]) => clausesOf(visible, base, key, value)))
}

export function filterOf(visible: Model, parameters: QueryParameters): ClientFilter | undefined {
  const text = single(parameters, 'filter')
  if (text === undefined) return undefined
  const given = parseFilterText(text)
  return new ClientFilter(blameParameter('filter', () => translate(visible, '', given)))
}
