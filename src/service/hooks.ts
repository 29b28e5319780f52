/** Calls the application's hooks. Each gets the caller as its first argument. */

import type { Condition } from '../query/conditions.js'
import { parseFilter } from '../query/filter/parse.js'
import { parseSort } from '../query/order.js'
import { withoutSystemKeys } from '../schema/validate.js'
import type { Doc } from '../schema/values/documents.js'
import { isDoc } from '../schema/values/documents.js'
import { ClientConditions } from './client-conditions.js'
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
