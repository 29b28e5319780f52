/** Checks the options of one binding, and joins them with those that it inherits. */

import { refuseDefinition } from '../../errors.js'
import { wholeOption } from '../../http/options.js'
import { LIST_PARAMETERS } from '../../http/parameters.js'
import { LIMITS } from '../../limits.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Rules } from '../../service/rules.js'
import { extendRules } from '../../service/rules.js'
import { DEFAULT_MODES, MODES, type Mode } from '../modes.js'
import type { FieldParams, TotalPolicy } from '../types.js'
import { aliasesOf, type CheckedAlias, fieldParamsOf } from './extensions.js'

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

const TOTAL_POLICIES: readonly TotalPolicy[] = ['opt-in', 'always', 'never']
const HEADER_VALUE = /^[ -~]+$/
const DEFAULT_LIMIT = 20
const MAX_LIMIT = 1000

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
