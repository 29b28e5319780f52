/** Checks the aliases and the field parameters of a binding. */

import { ResourceError, refuseDefinition } from '../../errors.js'
import { wholeOption } from '../../http/options.js'
import type { Condition } from '../../query/conditions.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseSort } from '../../query/order.js'
import { parseFields } from '../../query/projection.js'
import { isHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions } from '../../schema/names.js'
import { isDoc, kindOf } from '../../schema/values/documents.js'
import { isZodObject, readSchema } from '../../schema/zod/check.js'
import type { FieldParams } from '../types.js'

export interface CheckedAlias {
  readonly where: Condition | undefined
  readonly sort: string | undefined
  readonly limit: number | undefined
  readonly fields: string | undefined
}

const SEGMENT = /^[A-Za-z0-9_][A-Za-z0-9_.~-]*$/

export function checkSegment(path: string, segment: string): void {
  if (!SEGMENT.test(segment)) {
    refuseDefinition(path, 'must be one URL segment of letters, digits, "_", "-", "." and "~"')
  }
}

export function entriesOf(path: string, value: unknown = {}): [string, unknown][] {
  return isDoc(value)
    ? Object.entries(value)
    : refuseDefinition(path, `must be an object, not ${kindOf(value)}`)
}

/** Reports an error in a query as an error in the option that holds it. */
export function checkAsOption<T>(path: string, check: () => T): T {
  try {
    return check()
  } catch (error) {
    throw error instanceof ResourceError ? refuseDefinition(path, error.message) : error
  }
}

export function aliasesOf(
  path: string,
  given: unknown,
  { model, visible, maxLimit }: { model: Model; visible: Model; maxLimit: number },
): [string, CheckedAlias][] {
  return entriesOf(path, given).map(([name, alias]) => {
    const at = `${path}.${name}`
    checkSegment(at, name)
    checkOptions('invalid_definition', at, alias, ['filter', 'sort', 'limit', 'fields'])
    const { filter, sort, fields } = alias
    const where =
      filter === undefined ? undefined : checkAsOption(`${at}.filter`, () => parseFilter(model, filter))
    // A cursor holds the values that a list is sorted by, so the sort may name no hidden path.
    if (sort !== undefined) checkAsOption(`${at}.sort`, () => parseSort(visible, sort))
    if (fields !== undefined && typeof fields !== 'string') {
      refuseDefinition(`${at}.fields`, 'must be a string, such as "id,author{name}"')
    }
    const limit = alias.limit === undefined ? undefined : wholeOption(`${at}.limit`, alias.limit, maxLimit)
    return [name, { where, sort: sort?.toString(), limit, fields }]
  })
}

export function fieldParamsOf(path: string, given: unknown, model: Model): [string, FieldParams][] {
  return entriesOf(path, given).map(([field, options]) => {
    const at = `${path}.${field}`
    checkAsOption(path, () => parseFields(model, [field]))
    if (isHidden(model, field)) refuseDefinition(at, 'is hidden, so no client can ask for it')
    checkOptions('invalid_definition', at, options, ['params', 'resolve'])
    const { params, resolve } = options
    if (!isZodObject(params)) {
      refuseDefinition(`${at}.params`, 'must be a zod object, such as z.object({ width: z.int() })')
    }
    checkAsOption(`${at}.params`, () => readSchema(params))
    if (typeof resolve !== 'function') refuseDefinition(`${at}.resolve`, 'must be a function')
    return [field, { params, resolve } as FieldParams]
  })
}
