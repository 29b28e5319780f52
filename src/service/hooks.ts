/** Calls the application's hooks. Each gets the caller as its first argument. */

import { inspect } from 'node:util'
import type { Condition } from '../query/conditions.js'
import { LOGICAL, parseFilter } from '../query/filter/parse.js'
import { parseSort } from '../query/order.js'
import { withoutSystemKeys } from '../schema/validate.js'
import { type Doc, isDoc } from '../schema/values/documents.js'
import type { ClientQuery } from './client-query.js'
import type { HookName } from './rules.js'
import type { ResourceContext } from './session.js'

/** For hooks that only observe. They get copies, so the result stays what was stored. */
export async function notifyHooks(
  { session, rules }: ResourceContext,
  name: HookName,
  ...values: unknown[]
): Promise<void> {
  for (const hook of rules.hooks[name] ?? []) await hook(session.caller, ...structuredClone(values))
}

/** The hooks may change `given` in place. */
async function runHooks(
  { session: { caller }, rules }: ResourceContext,
  name: HookName,
  given: Doc,
  current?: Doc,
): Promise<Doc> {
  let data = given
  for (const hook of rules.hooks[name] ?? []) {
    const result = await (current ? hook(caller, data, structuredClone(current)) : hook(caller, data))
    if (isDoc(result)) data = result
  }
  return data
}

export async function runDataHooks(
  context: ResourceContext,
  name: 'beforeInsert' | 'beforeUpdate',
  data: Doc,
  current?: Doc,
): Promise<Doc> {
  return runHooks(context, name, structuredClone(data), current)
}

/** Lets `beforeUpdate` refuse a write that changes no field. */
export function runUnchangedUpdateHooks(context: ResourceContext, current: Doc): Promise<Doc> {
  return runDataHooks(context, 'beforeUpdate', { id: current.id, ...withoutSystemKeys(current) }, current)
}

export async function runAfterFind({ session, rules }: ResourceContext, found: Doc[]): Promise<Doc[]> {
  let items = found
  for (const hook of rules.hooks.afterFind ?? []) {
    const result = await hook(session.caller, items)
    if (Array.isArray(result)) items = result
  }
  return items
}

export type QueryHookName = 'beforeFind' | 'beforeClear'

type SortAndRange = Pick<ClientQuery, 'sort' | 'limit' | 'offset'>

/** Returns what the hooks made of a query, with its filter parsed. The query must be valid, so any error is a hook's. */
export async function runQueryHooks(
  context: ResourceContext,
  name: QueryHookName,
  filter: Doc,
  { sort, limit, offset = 0 }: SortAndRange,
): Promise<SortAndRange & { readonly where: Condition }> {
  const { model, visible } = context.rules
  const asked = structuredClone({ filter, sort, limit, offset })
  const clientConditions = new ClientConditions(asked.filter)
  const query = await runHooks(context, name, asked)
  try {
    const where = parseFilter(model, query.filter, { exact: true, except: clientConditions.untouched() })
    // A cursor holds the values that a list is sorted by, so not even a hook may sort by a hidden path.
    parseSort(visible, query.sort ?? [])
    return {
      where,
      sort: query.sort?.toString(),
      limit: query.limit as number | undefined,
      offset: (query.offset ?? 0) as number,
    }
  } catch (cause) {
    throw new Error(`${name} left an invalid query: ${(cause as Error).message}`, { cause })
  }
}

/**
 * Tells a client's conditions from a hook's, which may grant access and so must match exactly. Comparing values
 * cannot do that: a client can send the very condition that the hook sets or checks for. So a condition stays the
 * client's only if no hook has read or written it.
 */
class ClientConditions {
  /** For each filter and object of operators, the getters of the values that no hook has used. */
  readonly #unused = new Map<Doc, Map<string, () => unknown>>()

  /** The filter must be valid, and is changed in place. */
  constructor(filter: Doc) {
    this.#watchFilter(filter)
  }

  /** Watches operands as deep down as it can, so that a hook which spreads the filter has not read them. */
  #watchFilter(filter: Doc): void {
    const plain: string[] = []
    for (const [key, given] of Object.entries(filter)) {
      if (LOGICAL.includes(key)) for (const part of given as Doc[]) this.#watchFilter(part)
      else if (isDoc(given)) this.#watch(given, Object.keys(given))
      else plain.push(key)
    }
    this.#watch(filter, plain)
  }

  /** Replaces values with accessors. Unlike a proxy, those survive `structuredClone` in a hook. */
  #watch(doc: Doc, keys: readonly string[]): void {
    const values = { ...doc }
    const unused = new Map<string, () => unknown>()
    this.#unused.set(doc, unused)
    for (const key of keys) {
      const get = (): unknown => {
        unused.delete(key)
        return values[key]
      }
      const set = (value: unknown): void => {
        unused.delete(key)
        values[key] = value
      }
      unused.set(key, get)
      Object.defineProperty(doc, key, { get, set })
    }
    // Otherwise `console.log` would show "[Getter/Setter]".
    const shown = (key: string): unknown[] => [key, unused.has(key) ? values[key] : doc[key]]
    Object.defineProperty(doc, inspect.custom, {
      value: () => Object.fromEntries(Object.keys(doc).map(shown)),
    })
  }

  /** The client's conditions that no hook has used or replaced, in the form of `parseFilter`'s option `except`. */
  untouched(): Map<Doc, Set<string>> {
    const untouched = new Map<Doc, Set<string>>()
    for (const [doc, unused] of this.#unused) {
      const kept = [...unused].filter(([key, get]) => Object.getOwnPropertyDescriptor(doc, key)?.get === get)
      untouched.set(doc, new Set(kept.map(([key]) => key)))
    }
    return untouched
  }
}
