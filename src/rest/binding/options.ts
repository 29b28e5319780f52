/** Checks the options of one binding, and joins them with those that it inherits. */

import { ResourceError, refuseDefinition } from '../../errors.js'
import { wholeOption } from '../../http/options.js'
import { LIST_PARAMETERS } from '../../http/parameters.js'
import { LIMITS } from '../../limits.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseSort } from '../../query/order.js'
import { parseFields } from '../../query/projection.js'
import { isHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions, suggest } from '../../schema/names.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { isZodObject, readSchema } from '../../schema/zod/check.js'
import { extendRules, type Rules } from '../../service/rules.js'
import { DEFAULT_MODES, MODES, type Mode } from '../modes.js'
import type { FieldParams, TotalPolicy } from '../types.js'

/** A binding that has been checked, with its defaults filled in. */
export interface CheckedBinding extends Rules {
  readonly modes: ReadonlySet<Mode>
  readonly defaultLimit: number
  readonly maxLimit: number
  readonly total: TotalPolicy
  /** Clients may filter by `$regex`. */
  readonly regex: boolean
  readonly extraParams: readonly string[]
  readonly cacheControl: string | undefined
  readonly aliases: ReadonlyMap<string, CheckedAlias>
  /** By dotted path. */
  readonly fieldParams: ReadonlyMap<string, FieldParams>
}

export interface CheckedAlias {
  /** The application may change its values later, so each request parses it anew. */
  readonly filter: Doc | undefined
  readonly sort: string | undefined
  readonly limit: number | undefined
  readonly fields: string | undefined
}

const TOTAL_POLICIES: readonly TotalPolicy[] = ['opt-in', 'always', 'never']
const HEADER_VALUE = /^[ -~]+$/
const DEFAULT_LIMIT = 20
const MAX_LIMIT = 1000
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

function aliasesOf(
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
    // A cursor holds the values that a list is sorted by, so the sort may name no hidden path.
    if (sort !== undefined) checkAsOption(`${at}.sort`, () => parseSort(visible, sort))
    if (fields !== undefined && typeof fields !== 'string') {
      refuseDefinition(`${at}.fields`, 'must be a string, such as "id,author{name}"')
    }
    const limit = alias.limit === undefined ? undefined : wholeOption(`${at}.limit`, alias.limit, maxLimit)
    return [name, { filter: filter as Doc | undefined, sort: sort?.toString(), limit, fields }]
  })
}

function fieldParamsOf(path: string, given: unknown, model: Model): [string, FieldParams][] {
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

function parseChoice<T extends string>(path: string, value: unknown, valid: readonly T[]): T {
  const found = valid.find((name) => name === value)
  return found ?? refuseDefinition(path, `cannot be "${String(value)}"; ${suggest(String(value), valid)}`)
}

function stringsOf(path: string, value: unknown): string[] {
  if (Array.isArray(value) && value.every((entry) => typeof entry === 'string')) return [...value]
  return refuseDefinition(path, 'must be an array of strings')
}

function extraParamsOf(path: string, value: unknown): string[] {
  const names = stringsOf(path, value)
  const taken = names.find((name) => LIST_PARAMETERS.includes(name))
  return taken
    ? refuseDefinition(path, `"${taken}" is a parameter of the router; choose another name`)
    : names
}

function cacheControlOf(path: string, value: unknown): string | undefined {
  if (value === undefined || (typeof value === 'string' && HEADER_VALUE.test(value))) return value
  return refuseDefinition(path, 'must be a header value, such as "private, max-age=60"')
}

/** `rules` are those of the definition. A child inherits from `base`, the top-level binding of its resource. */
export function checkBinding(
  name: string,
  binding: Doc,
  rules: Rules,
  base?: CheckedBinding,
  parent?: CheckedBinding,
): CheckedBinding {
  const at = (option: string): string => `${name}.${option}`
  const { model, visible } = rules
  const modes = stringsOf(at('modes'), binding.modes ?? [...(base?.modes ?? DEFAULT_MODES)])
  const most = binding.maxLimit ?? base?.maxLimit ?? MAX_LIMIT
  const maxLimit = wholeOption(at('maxLimit'), most, LIMITS.pageItems)
  const defaultLimit = binding.defaultLimit ?? Math.min(base?.defaultLimit ?? DEFAULT_LIMIT, maxLimit)
  const { regex = base?.regex !== false && parent?.regex !== false } = binding
  if (typeof regex !== 'boolean') refuseDefinition(at('regex'), 'must be true or false')
  const aliases = aliasesOf(at('aliases'), binding.aliases, { model, visible, maxLimit })
  const fieldParams = fieldParamsOf(at('fieldParams'), binding.fieldParams, model)
  return {
    ...extendRules(base ?? rules, name, binding),
    modes: new Set(modes.map((mode) => parseChoice(at('modes'), mode, MODES))),
    defaultLimit: wholeOption(at('defaultLimit'), defaultLimit, maxLimit),
    maxLimit,
    total: parseChoice(at('total'), binding.total ?? base?.total ?? 'opt-in', TOTAL_POLICIES),
    regex,
    extraParams: extraParamsOf(at('extraParams'), binding.extraParams ?? base?.extraParams ?? []),
    cacheControl: cacheControlOf(at('cacheControl'), binding.cacheControl ?? base?.cacheControl),
    aliases: new Map([...(base?.aliases ?? []), ...aliases]),
    fieldParams: new Map([...(base?.fieldParams ?? []), ...fieldParams]),
  }
}
