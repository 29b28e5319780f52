/** Reads items by id as a client may: within bounds, and through the binding's hooks. Like `get`, from the primary. */

import type { Context } from 'hono'
import { exactly } from '../../query/filter/parse.js'
import { FIND, parseQuery } from '../../query/query.js'
import type { Doc } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { type Bounds, isInside, joined, narrowed } from '../access/bounds.js'
import type { Policy } from '../binding/policy.js'
import { readOptions } from '../request/signals.js'
import type { Exchange } from './exchange.js'
import { hookedItems, hookedQuery } from './hooks.js'

const IDS_PER_QUERY = 5000

/** The distinct ids that an item could have, in lists that fit a query. */
export function batchesOf(ids: Iterable<string>): string[][] {
  const distinct = [...new Set(ids)].filter(canExist)
  return Array.from({ length: Math.ceil(distinct.length / IDS_PER_QUERY) }, (_, i) =>
    distinct.slice(i * IDS_PER_QUERY, (i + 1) * IDS_PER_QUERY),
  )
}

/** `asked` is the client's filter, which the items must match too. */
export async function findByIds(
  c: Context,
  policy: Policy,
  bounds: Bounds,
  ids: Iterable<string>,
  fields: readonly string[] | undefined,
  asked?: Doc,
): Promise<Doc[]> {
  const lists = batchesOf(ids).map(async ($in) => {
    const wanted = exactly({ id: $in.length === 1 ? $in[0] : { $in } })
    const query = {
      filter: asked ? joined([wanted, asked]) : wanted,
      sort: undefined,
      limit: $in.length,
      offset: 0,
    }
    const { filter } = await hookedQuery(c, policy, 'beforeFind', query)
    const filters = [...new Set([wanted, filter]), ...bounds.filters]
    const page = await policy.collection.reader.find(
      () => parseQuery(policy.collection.model, { filter: joined(filters), fields, limit: $in.length }, FIND),
      { ...readOptions(c), fromPrimary: true },
    )
    return hookedItems(c, policy, page.items)
  })
  return (await Promise.all(lists)).flat()
}

/**
 * Whether the client's filter holds for this version of an item. It is judged as on a read, so that the answer
 * tells nothing about an item that the find hooks keep from the client.
 */
export async function matchesAsRead(
  { c, endpoint, bounds }: Exchange,
  item: Doc,
  filter: Doc,
): Promise<boolean> {
  const { hooks, collection } = endpoint
  if (hooks.beforeFind || hooks.afterFind) {
    const shown = await findByIds(c, endpoint, bounds, [item.id as string], undefined, filter)
    if (shown.length === 0) return false
  }
  return (await isInside(c, collection, narrowed(bounds, collection.model, filter), item)) !== null
}
