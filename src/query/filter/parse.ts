/** Parses a filter. Nothing in it is ever ignored, because an ignored condition would widen a `clear`. */

import { refuseQuery } from '../../errors.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import { type Sanitizer, sanitizerAt } from '../../schema/sanitizers.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { allOf, anyOf, type Condition, not } from '../conditions.js'
import { FilterLimits, fieldCondition, textCondition, UNDEFINED_VALUE } from './operators.js'

export const LOGICAL = ['$and', '$or', '$nor']

export interface FilterOptions {
  /**
   * A text matches only as it is given, and not also as the schema would sanitize it. That is for filters that grant
   * access: the user "Ada " must not get the items of "ada".
   */
  readonly exact?: boolean
  /** For some filters or objects of operators inside the filter: the keys to which `exact` does not apply. */
  readonly except?: ReadonlyMap<Doc, ReadonlySet<string>>
}

/** What holds for a filter and all its parts. */
interface FilterContext extends FilterOptions {
  readonly model: Model
  readonly limits: FilterLimits
}

/** The innermost entry of `except` decides. The operators on one field are sanitized all together, or not at all. */
function isExact(
  { exact = false, except }: FilterContext,
  filter: Doc,
  key: string,
  given: unknown,
): boolean {
  const operators = isDoc(given) ? except?.get(given) : undefined
  if (operators) return Object.keys(given as Doc).some((operator) => !operators.has(operator))
  const conditions = except?.get(filter)
  return conditions ? !conditions.has(key) : exact
}

const AS_GIVEN: Sanitizer = (text) => text
const sanitizersBySchema = new WeakMap<object, Map<string, Sanitizer>>()

function sanitizerOf({ schema }: Model, { path, segments }: Field): Sanitizer {
  const sanitizers = sanitizersBySchema.get(schema) ?? new Map<string, Sanitizer>()
  const sanitize = sanitizers.get(path) ?? sanitizerAt(schema, segments)
  sanitizersBySchema.set(schema, sanitizers.set(path, sanitize))
  return sanitize
}

function isObjectArray(model: Model, path: string): boolean {
  if (![...model.filterable.keys()].some((other) => other.startsWith(`${path}.`))) return false
  const resolved = resolvePath(model.schema, path.split('.'))
  return typeof resolved !== 'string' && resolved.variants.some((variant) => variant.elements)
}

/** Conditions on an array of objects, some of whose paths are filterable. */
function elementCondition(parsing: FilterContext, path: string, given: unknown): Condition {
  const { limits } = parsing
  const remedy = 'is an array of objects; filter by a path inside it, or use $elemMatch'
  if (!isDoc(given) || Object.keys(given).length === 0) refuseQuery(path, remedy)
  const parts = Object.entries(given).map(([operator, value]): Condition => {
    limits.condition(path)
    if (operator === '$not') return not(limits.nested(() => elementCondition(parsing, path, value)))
    if (operator !== '$elemMatch') refuseQuery(path, remedy)
    const where = limits.nested(() => conditionOf(parsing, value, `${path}.`))
    return { op: 'element', segments: path.split('.'), scalar: false, where }
  })
  return allOf(parts)
}

function logical(parsing: FilterContext, operator: string, list: unknown, base: string): Condition {
  const { limits } = parsing
  if (!Array.isArray(list) || list.length === 0)
    refuseQuery(operator, 'takes an array of one or more filters')
  limits.values(operator, list.length)
  const parts = limits.nested(() => Array.from(list, (part) => conditionOf(parsing, part, base)))
  if (operator === '$and') return allOf(parts)
  return operator === '$or' ? anyOf(parts) : not(anyOf(parts))
}

function conditionOf(outer: FilterContext, filter: unknown, base: string): Condition {
  if (!isDoc(filter)) refuseQuery(base.slice(0, -1) || 'filter', `must be an object, not ${kindOf(filter)}`)
  const parts = Object.entries(filter).map(([key, given]) => {
    const parsing = { ...outer, exact: isExact(outer, filter, key, given) }
    const { model, limits, exact } = parsing
    const path = base + key
    if (LOGICAL.includes(key)) return logical(parsing, key, given, base)
    if (path === '$text') return textCondition(model, given, limits)
    const field = model.filterable.get(path)
    if (field)
      return fieldCondition({ field, sanitize: exact ? AS_GIVEN : sanitizerOf(model, field), limits }, given)
    if (given === undefined) refuseQuery(path, UNDEFINED_VALUE)
    if (isObjectArray(model, path)) return elementCondition(parsing, path, given)
    if (key.startsWith('$')) {
      const operators = base ? LOGICAL : [...LOGICAL, '$text']
      refuseQuery(path, `is not an operator that joins filters; ${suggest(key, operators)}`)
    }
    if (path === 'filter')
      refuseQuery(path, 'is not filterable; give the conditions themselves, as in count({ age: 36 })')
    return refuseQuery(
      path,
      `is not filterable, as the definition does not list it; ${suggest(path, model.filterable.keys())}`,
    )
  })
  return allOf(parts)
}

export function parseFilter(model: Model, filter: unknown, options?: FilterOptions): Condition {
  return conditionOf({ ...options, model, limits: new FilterLimits() }, filter, '')
}
