/** The items that one caller may see and write, and the values that this fixes in a new item. */

import type { PinnedValues } from '../codec/client-edits.js'
import type { Condition } from '../query/conditions.js'
import { allOf, EVERYTHING, oneOf } from '../query/conditions.js'
import { operandTerm } from '../query/filter/operands.js'
import { parseFilter } from '../query/filter/parse.js'
import type { Field } from '../schema/model/fields.js'
import { resolvePath } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'
import { isDoc } from '../schema/values/documents.js'
import type { Rules } from './rules.js'

export interface Scope {
  /** The filters as they were given. Empty if there is no scope and no parent. */
  readonly filters: readonly Doc[]
  /** All of those filters, parsed. */
  readonly where: Condition
}

export const UNSCOPED: Scope = { filters: [], where: EVERYTHING }

function narrowScope({ filters, where }: Scope, filter: Doc, condition: Condition): Scope {
  return { filters: [...filters, filter], where: allOf([where, condition]) }
}

export async function evaluateScope({ scopes, model }: Rules, caller: unknown): Promise<Scope> {
  let scope = UNSCOPED
  for (const filterFor of scopes) {
    const filter = await filterFor(caller)
    try {
      scope = narrowScope(scope, { ...(filter as Doc) }, parseFilter(model, filter, { exact: true }))
    } catch (cause) {
      // This is a plain Error, which no front end shows. The caller is not at fault, and the text may name hidden paths.
      throw new Error(`the scope of ${model.name} gave no valid filter: ${(cause as Error).message}`, {
        cause,
      })
    }
  }
  return scope
}

export function hasParent(field: Field, id: unknown): Condition {
  return oneOf(field, [operandTerm(field, id)])
}

export function underParent(scope: Scope, field: Field, id: string): Scope {
  return narrowScope(scope, { [field.path]: id }, hasParent(field, id))
}

function soleValue(condition: unknown): unknown {
  if (!isDoc(condition)) return condition
  if (Array.isArray(condition.$in) && condition.$in.length === 1) return condition.$in[0]
  return condition.$eq
}

function equalities(filter: Doc): [string, unknown][] {
  return Object.entries(filter).flatMap(([key, condition]): [string, unknown][] =>
    key === '$and' ? (condition as Doc[]).flatMap(equalities) : [[key, soleValue(condition)]],
  )
}

function canHold(model: Model, field: Field, value: unknown): boolean {
  if (value === undefined || value instanceof RegExp) return false
  if (field.path === 'created' || field.path === 'updated') return false
  if (value === null) return field.nullable && !field.untyped && !field.many
  const resolved = field.many ? resolvePath(model.schema, field.segments) : undefined
  return typeof resolved !== 'object' || resolved.arrays.length === 0
}

/** The paths that the scope allows only one value for. A write that leaves such a path out gets that value. */
export function pinnedBy({ filters }: Scope, model: Model): PinnedValues {
  const pinned = new Map<string, unknown>()
  for (const [path, value] of filters.flatMap(equalities)) {
    const field = model.filterable.get(path)
    if (!field || !canHold(model, field, value)) continue
    pinned.set(path, field.endsInArray ? [...new Set([pinned.get(path) ?? [], value].flat())] : value)
  }
  return pinned
}
