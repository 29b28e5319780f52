/** Calls the application's hooks. */
import type { Context } from 'hono'
import { parseFilter } from '../../query/filter/parse.js'
import { parseSort } from '../../query/order.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import type { HookName } from '../binding/extensions.js'
import type { Policy } from '../binding/policy.js'
import type { Selection } from '../request/selection.js'
import { ClientConditions } from './client-conditions.js'

/** For hooks that only observe. They get copies, so the response stays what was stored. */
export async function notify(
  c: Context,
  { hooks }: Policy,
  name: HookName,
  ...values: unknown[]
): Promise<void> {
  for (const hook of hooks[name] ?? []) await hook(c, ...structuredClone(values))
}

/** The hooks may change `given` in place. */
async function runHooks(
  c: Context,
  { hooks }: Policy,
  name: HookName,
  given: Doc,
  current?: Doc,
): Promise<Doc> {
  let data = given
  for (const hook of hooks[name] ?? []) {
    const result = await (current ? hook(c, data, structuredClone(current)) : hook(c, data))
    if (isDoc(result)) data = result
  }
  return data
}

export async function hookedData(
  c: Context,
  policy: Policy,
  name: HookName,
  given: Doc,
  current?: Doc,
): Promise<Doc> {
  return runHooks(c, policy, name, structuredClone(given), current)
}

export async function hookedItems(c: Context, { hooks }: Policy, found: Doc[]): Promise<Doc[]> {
  let items = found
  for (const hook of hooks.afterFind ?? []) {
    const result = await hook(c, items)
    if (Array.isArray(result)) items = result
  }
  return items
}

/** The selection must have been checked, so that any fault in the result is the hook's. */
export async function hookedQuery(
  c: Context,
  policy: Policy,
  name: 'beforeFind' | 'beforeClear',
  selection: Selection,
): Promise<Selection> {
  if (!policy.hooks[name]) return selection
  const { sort, limit, offset } = selection
  const asked = structuredClone({ filter: selection.filter, sort, limit, offset })
  const clientConditions = new ClientConditions(asked.filter)
  const query = await runHooks(c, policy, name, asked)
  const filter = clientConditions.restExactly(query.filter)
  try {
    parseFilter(policy.collection.model, filter)
    // A cursor spells out the values that a list is sorted by.
    parseSort(policy.visible, query.sort ?? [])
  } catch (cause) {
    throw new Error(`${name} left an invalid query: ${(cause as Error).message}`, { cause })
  }
  return {
    filter: filter as Doc,
    sort: query.sort?.toString(),
    limit: query.limit as number | undefined,
    offset: (query.offset ?? 0) as number,
  }
}
