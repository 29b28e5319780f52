/** Reads a filter. Nothing in it is ever ignored: an ignored condition would widen a `clear`. */
import { isDoc, kindOf } from '../schema/documents.js'
import { resolvePath } from '../schema/fields.js'
import type { Model } from '../schema/model.js'
import { suggest } from '../schema/names.js'
import { elementsOf } from '../schema/zod-nodes.js'
import { Allowance } from './allowance.js'
import { allOf, anyOf, type Condition, not } from './conditions.js'
import { refuse } from './operands.js'
import { fieldCondition, UNDEFINED_VALUE } from './operators.js'
import { textCondition } from './text.js'

const LOGICAL = ['$and', '$or', '$nor']

function isObjectArray(model: Model, path: string): boolean {
  if (![...model.filterable.keys()].some((other) => other.startsWith(`${path}.`))) return false
  const resolved = resolvePath(model.schema, path.split('.'))
  return typeof resolved !== 'string' && resolved.variants.some(elementsOf)
}

/** Conditions on an array of objects, some of whose paths are filterable. */
function elementCondition(model: Model, path: string, given: unknown, allowance: Allowance): Condition {
  const remedy = 'is an array of objects; filter by a path inside it, or use $elemMatch'
  if (!isDoc(given) || Object.keys(given).length === 0) refuse(path, remedy)
  const parts = Object.entries(given).map(([operator, value]): Condition => {
    allowance.condition(path)
    if (operator === '$not')
      return not(allowance.nested(() => elementCondition(model, path, value, allowance)))
    if (operator !== '$elemMatch') refuse(path, remedy)
    const where = allowance.nested(() => conditionOf(model, value, `${path}.`, allowance))
    return { op: 'element', segments: path.split('.'), scalar: false, where }
  })
  return allOf(parts)
}

function logical(
  model: Model,
  operator: string,
  list: unknown,
  base: string,
  allowance: Allowance,
): Condition {
  if (!Array.isArray(list) || list.length === 0) refuse(operator, 'takes an array of one or more filters')
  allowance.values(operator, list.length)
  const parts = allowance.nested(() => Array.from(list, (part) => conditionOf(model, part, base, allowance)))
  if (operator === '$and') return allOf(parts)
  return operator === '$or' ? anyOf(parts) : not(anyOf(parts))
}

function conditionOf(model: Model, filter: unknown, base: string, allowance: Allowance): Condition {
  if (!isDoc(filter)) refuse(base.slice(0, -1) || 'filter', `must be an object, not ${kindOf(filter)}`)
  const parts = Object.entries(filter).map(([key, given]) => {
    const path = base + key
    if (LOGICAL.includes(key)) return logical(model, key, given, base, allowance)
    if (path === '$text') return textCondition(model, given, allowance)
    const field = model.filterable.get(path)
    if (field) return fieldCondition(field, given, allowance)
    if (given === undefined) refuse(path, UNDEFINED_VALUE)
    if (isObjectArray(model, path)) return elementCondition(model, path, given, allowance)
    if (key.startsWith('$'))
      refuse(
        path,
        `is not an operator that joins filters; ${suggest(key, base ? LOGICAL : [...LOGICAL, '$text'])}`,
      )
    if (path === 'filter')
      refuse(path, 'is not filterable; give the conditions themselves, as in count({ age: 36 })')
    return refuse(
      path,
      `is not filterable, as the definition does not list it; ${suggest(path, model.filterable.keys())}`,
    )
  })
  return allOf(parts)
}

export function parseFilter(model: Model, filter: unknown): Condition {
  return conditionOf(model, filter, '', new Allowance())
}
