/** Checks the options of one binding, and joins them to those that it inherits. */

import type { Context } from 'hono'
import { refuseDefinition } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Collection } from '../../store/collection.js'
import type { Writer } from '../../store/write/writer.js'
import { visibleModelOf } from '../access/hidden.js'
import { DEFAULT_MODES, MODES, type Mode } from '../modes.js'
import { wholeOption } from '../options.js'
import { LIST_PARAMETERS } from '../request/parameters.js'
import type { FieldParams, TotalPolicy } from '../types.js'
import { aliasesOf, type CheckedAlias, fieldParamsOf, type HookLists, hooksOf } from './extensions.js'

/** A binding that has been checked, with its defaults filled in. */
export interface Policy {
  readonly collection: Collection
  readonly outputWriter: Writer
  /** The model without hidden paths in `filterable` and `sortable`. */
  readonly visible: Model
  readonly modes: ReadonlySet<Mode>
  readonly defaultLimit: number
  readonly maxLimit: number
  readonly total: TotalPolicy
  /** Clients may filter by `$regex`. */
  readonly regex: boolean
  readonly extraParams: readonly string[]
  readonly cacheControl: string | undefined
  /** All of them must hold. Empty for a binding without a scope. */
  readonly scopes: readonly ((c: Context) => unknown)[]
  readonly hooks: HookLists
  readonly aliases: ReadonlyMap<string, CheckedAlias>
  /** By dotted path. */
  readonly fieldParams: ReadonlyMap<string, FieldParams>
}

const TOTAL_POLICIES: readonly TotalPolicy[] = ['opt-in', 'always', 'never']
const HEADER_VALUE = /^[ -~]+$/
const DEFAULT_LIMIT = 20
const MAX_LIMIT = 1000

function oneOf<T extends string>(path: string, value: unknown, valid: readonly T[]): T {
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

/** `scope: undefined` is refused: a misspelt import must not leave an API open. */
function scopesOf(path: string, binding: Doc): Policy['scopes'] {
  if (!Object.hasOwn(binding, 'scope')) return []
  const { scope } = binding
  if (typeof scope !== 'function') refuseDefinition(path, 'must be a function from the context to a filter')
  return [(c) => scope(c)]
}

export function policyOf(
  name: string,
  binding: Doc,
  collection: Collection,
  base?: Policy,
  parent?: Policy,
): Policy {
  const at = (option: string): string => `${name}.${option}`
  const visible = base?.visible ?? visibleModelOf(collection.model)
  const modes = stringsOf(at('modes'), binding.modes ?? [...(base?.modes ?? DEFAULT_MODES)])
  const most = binding.maxLimit ?? base?.maxLimit ?? MAX_LIMIT
  const maxLimit = wholeOption(at('maxLimit'), most, LIMITS.pageItems)
  const defaultLimit = binding.defaultLimit ?? Math.min(base?.defaultLimit ?? DEFAULT_LIMIT, maxLimit)
  const { regex = base?.regex !== false && parent?.regex !== false } = binding
  if (typeof regex !== 'boolean') refuseDefinition(at('regex'), 'must be true or false')
  const aliases = aliasesOf(at('aliases'), binding.aliases, { model: collection.model, visible, maxLimit })
  const fieldParams = fieldParamsOf(at('fieldParams'), binding.fieldParams, collection.model)
  return {
    collection,
    outputWriter: collection.outputWriter,
    visible,
    modes: new Set(modes.map((mode) => oneOf(at('modes'), mode, MODES))),
    defaultLimit: wholeOption(at('defaultLimit'), defaultLimit, maxLimit),
    maxLimit,
    total: oneOf(at('total'), binding.total ?? base?.total ?? 'opt-in', TOTAL_POLICIES),
    regex,
    extraParams: extraParamsOf(at('extraParams'), binding.extraParams ?? base?.extraParams ?? []),
    cacheControl: cacheControlOf(at('cacheControl'), binding.cacheControl ?? base?.cacheControl),
    scopes: [...(base?.scopes ?? []), ...scopesOf(at('scope'), binding)],
    hooks: hooksOf(at('hooks'), binding.hooks, base?.hooks),
    aliases: new Map([...(base?.aliases ?? []), ...aliases]),
    fieldParams: new Map([...(base?.fieldParams ?? []), ...fieldParams]),
  }
}
