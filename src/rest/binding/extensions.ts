/** Checks the options that add behaviour to a binding: hooks, aliases and field parameters. */

import type { Context } from 'hono'
import { ResourceError, refuseDefinition } from '../../errors.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseSort } from '../../query/order.js'
import { parseFields } from '../../query/projection.js'
import { isHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions } from '../../schema/names.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { isZodObject, readSchema } from '../../schema/zod/check.js'
import { wholeOption } from '../options.js'
import type { FieldParams, Hooks } from '../types.js'

export type HookName = keyof Hooks
/** Inherited hooks come first. */
export type HookLists = Partial<Record<HookName, readonly ((c: Context, ...rest: unknown[]) => unknown)[]>>

export interface CheckedAlias {
  readonly filter: Doc | undefined
  readonly sort: string | undefined
  readonly limit: number | undefined
  readonly fields: string | undefined
}

const HOOKS = (['Find', 'Insert', 'Update', 'Delete', 'Clear'] as const).flatMap((event): HookName[] => [
  `before${event}`,
  `after${event}`,
])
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

/** Reports a fault in a query as one of the option that holds it. */
export function checkAsOption(path: string, check: () => unknown): void {
  try {
    check()
  } catch (error) {
    throw error instanceof ResourceError ? refuseDefinition(path, error.message) : error
  }
}

export function hooksOf(path: string, given: unknown = {}, inherited: HookLists = {}): HookLists {
  checkOptions('invalid_definition', path, given, HOOKS)
  const lists = { ...inherited }
  for (const name of HOOKS) {
    const hook = given[name]
    if (hook === undefined) continue
    if (typeof hook !== 'function') refuseDefinition(`${path}.${name}`, 'must be a function')
    lists[name] = [...(inherited[name] ?? []), hook.bind(given)]
  }
  return lists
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
    if (filter !== undefined) checkAsOption(`${at}.filter`, () => parseFilter(model, filter))
    // A cursor spells out the values that a list is sorted by.
    if (sort !== undefined) checkAsOption(`${at}.sort`, () => parseSort(visible, sort))
    if (fields !== undefined && typeof fields !== 'string') {
      refuseDefinition(`${at}.fields`, 'must be a string, such as "id,author{name}"')
    }
    const limit = alias.limit === undefined ? undefined : wholeOption(`${at}.limit`, alias.limit, maxLimit)
    return [name, { filter: filter as Doc | undefined, sort: sort?.toString(), limit, fields }]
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
