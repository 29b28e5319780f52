/** List and clear. */

import { FIND, parseClearQuery, parseQuery } from '../../query/query.js'
import { joined } from '../access/bounds.js'
import { pageReply } from '../reply/replies.js'
import { readBytes } from '../request/body.js'
import { CLEAR_PARAMETERS, hasFilter, LIST_PARAMETERS, refuseParameter } from '../request/parameters.js'
import { blameParameter, checkSelection, clearSelection, listSelection } from '../request/selection.js'
import { readOptions, writeSignal } from '../request/signals.js'
import { create } from './create.js'
import type { Exchange, Operation, Operations } from './exchange.js'
import { hookedItems, hookedQuery, notify } from './hooks.js'

const ITEM_GUARDS = ['If-Match', 'If-None-Match', 'If-Unmodified-Since']

async function list(exchange: Exchange): Promise<Response> {
  const { c, endpoint, parameters, alias, bounds, level } = exchange
  const { visible, collection, hooks } = endpoint
  const asked = listSelection(endpoint, parameters, alias)
  // Otherwise the store's own check is enough, and a list is spared a second one.
  if (visible !== collection.model || hooks.beforeFind) checkSelection(visible, asked)
  const { filter, sort, limit = asked.limit, offset } = await hookedQuery(c, endpoint, 'beforeFind', asked)
  const filters = [filter, ...(alias?.filter ? [alias.filter] : []), ...bounds.filters]
  const { after, total } = asked
  const page = await collection.reader
    .find(
      () =>
        parseQuery(
          collection.model,
          { filter: joined(filters), sort, limit, offset, after, total, fields: level?.paths },
          FIND,
        ),
      readOptions(c),
    )
    .catch((error) => blameParameter(visible, asked, error))
  if (hooks.afterFind) page.items = await hookedItems(c, endpoint, page.items)
  return pageReply(exchange, { offset, limit }, page)
}

/** Refuses a request whose sender seems to have meant less than the clear would delete. */
async function checkClearIsMeant({ c, settings, target, parameters }: Exchange): Promise<void> {
  if (target.dangling && !hasFilter(parameters)) {
    refuseParameter(
      'filter',
      'the URL ends as if an id or a query were missing; send filter={} to delete all',
    )
  }
  const guard = ITEM_GUARDS.find((name) => c.req.header(name) !== undefined)
  if (guard) refuseParameter(guard, 'guards one item, not a clear; put the condition in filter')
  if ((await readBytes(c, settings.maxBodyBytes)).length > 0) {
    refuseParameter('filter', 'goes in the query string; a clear takes no body')
  }
}

async function clear(exchange: Exchange): Promise<Response> {
  const { c, endpoint, parameters, bounds } = exchange
  const asked = clearSelection(endpoint, parameters)
  await checkClearIsMeant(exchange)
  checkSelection(endpoint.visible, asked)
  const query = await hookedQuery(c, endpoint, 'beforeClear', asked)
  const filter = joined([query.filter, ...bounds.filters])
  const deleted = await endpoint.collection.writer.clear(
    () => parseClearQuery(endpoint.collection.model, { ...query, filter }),
    { signal: writeSignal(c, endpoint.hooks.afterClear) },
  )
  await notify(c, endpoint, 'afterClear', deleted)
  return c.body(null, 204, { 'X-Total': String(deleted) })
}

const LIST: Operation = { parameters: LIST_PARAMETERS, run: list }

export const ALIAS_OPERATIONS: Operations = { GET: LIST }

export const COLLECTION_OPERATIONS: Operations = {
  GET: LIST,
  POST: { parameters: ['fields'], run: create },
  DELETE: { parameters: CLEAR_PARAMETERS, run: clear },
}
