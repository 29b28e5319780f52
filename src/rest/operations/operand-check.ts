/** Checks the operands of every filter that a client has sent, in its parameters and in what `fields` embeds. */

import type { Context } from 'hono'
import { FIND, parseQuery } from '../../query/query.js'
import { type Bounds, joined } from '../access/bounds.js'
import type { Policy } from '../binding/policy.js'
import { isScoped } from '../bindings.js'
import { everyPick, isPersonal, type Level, type Pick } from '../fields/plan.js'
import { checkOperands, type Lookup } from '../request/operand-check.js'
import { filtersOf } from '../request/selection.js'
import { readOptions } from '../request/signals.js'
import type { Exchange } from './exchange.js'
import { hookedItems, hookedQuery } from './hooks.js'

/** A refusal tells whether a value is stored, so a lookup sees no more than a list or a clear would. */
function lookupOf(c: Context, policy: Policy, bounds: Bounds): Lookup | undefined {
  const { modes, hooks, collection } = policy
  if (!modes.has('list') && (!modes.has('clear') || hooks.beforeClear)) return undefined
  return async (wanted) => {
    const query = { filter: wanted, sort: undefined, limit: 1, offset: 0 }
    const { filter } = await hookedQuery(c, policy, 'beforeFind', query)
    const { items } = await collection.reader.find(
      () =>
        parseQuery(
          collection.model,
          {
            filter: joined([...new Set([wanted, filter]), ...bounds.filters]),
            limit: 1,
            fields: hooks.afterFind ? undefined : ['id'],
          },
          FIND,
        ),
      readOptions(c),
    )
    return (await hookedItems(c, policy, items)).length > 0
  }
}

function embedsOf({ shape }: Level): Extract<Pick, { level: Level }>[] {
  return everyPick(shape).flatMap((pick) => ('level' in pick ? [pick, ...embedsOf(pick.level)] : []))
}

export async function checkRequestOperands(exchange: Exchange, takesFilter: boolean): Promise<void> {
  const { c, endpoint, parameters, level, access, bounds } = exchange
  const { visible } = endpoint
  if (takesFilter) await checkOperands(visible, filtersOf(visible, parameters), lookupOf(c, endpoint, bounds))
  if (!level || !parameters.has('fields')) return
  // Which children a client may see depends on their parents, which are not read yet.
  const open = !level.personal && !isPersonal(endpoint) && !isScoped(endpoint)
  for (const embed of embedsOf(level)) {
    if (embed.kind !== 'children') continue
    const { served } = embed.level
    const lookup = open ? lookupOf(c, served, await access.boundsOf(served)) : undefined
    await checkOperands(served.visible, [['fields', embed.query.filter]], lookup)
  }
}
