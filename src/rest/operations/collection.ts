/** GET, POST and DELETE of a collection. */

import { errorAt, refuseQuery } from '../../errors.js'
import { readBytes, readJson } from '../../http/body.js'
import { HttpError } from '../../http/failures.js'
import { CLEAR_PARAMETERS, LIST_PARAMETERS, wholeNumber } from '../../http/parameters.js'
import type { Operation, Operations } from '../../http/router.js'
import { urlIdProblem } from '../../http/url.js'
import { LIMITS } from '../../limits.js'
import { listQueryOf, requestQueryOf } from '../request/queries.js'
import type { RestRequest } from '../request/rest-request.js'
import { pageReply, selfLink, writeReply } from './replies.js'

const ITEM_GUARDS = ['If-Match', 'If-None-Match', 'If-Unmodified-Since']

async function list(request: RestRequest): Promise<Response> {
  return pageReply(request, await request.handler.find(listQueryOf(request, request.view?.paths)))
}

async function create(request: RestRequest): Promise<Response> {
  const { c, endpoint, settings, handler } = request
  const { model, aliases } = endpoint
  const body = await readJson(c, settings.maxBodyBytes)
  const options = { idProblem: (id: unknown) => urlIdProblem(id, aliases) }
  if (!Array.isArray(body)) {
    const item = await handler.insert(body, options)
    return writeReply(request, 201, item, `${selfLink(request)}/${encodeURIComponent(item.id as string)}`)
  }
  if (body.length > LIMITS.batchItems) {
    throw errorAt('limit_exceeded', '', `an array can hold at most ${LIMITS.batchItems} items; send batches`)
  }
  if (body.length > 1 && model.partitions) {
    const reason = `the items of ${model.name} lie in partitions, so an array cannot be inserted all or none`
    throw new HttpError(422, 'unsupported', `${reason}; send them one by one`)
  }
  return writeReply(request, 201, await handler.insertMany(body, options))
}

/** Refuses a request whose sender seems to have meant less than the clear would delete. */
async function checkClearIsMeant({ c, settings, url, filters }: RestRequest): Promise<void> {
  if (url.dangling && filters.length === 0) {
    refuseQuery('filter', 'the URL ends as if an id or a query were missing; send filter={} to delete all')
  }
  const guard = ITEM_GUARDS.find((name) => c.req.header(name) !== undefined)
  if (guard) refuseQuery(guard, 'guards one item, not a clear; put the condition in filter')
  if ((await readBytes(c, settings.maxBodyBytes)).length > 0) {
    refuseQuery('filter', 'goes in the query string; a clear takes no body')
  }
}

/** A clear has no default limit, so it deletes all that match. */
async function clear(request: RestRequest): Promise<Response> {
  const query = requestQueryOf(request, wholeNumber(request.parameters, 'limit', 0))
  await checkClearIsMeant(request)
  return request.c.body(null, 204, { 'X-Total': String(await request.handler.clear(query)) })
}

const LIST: Operation<RestRequest> = { parameters: LIST_PARAMETERS, run: list }

export const ALIAS_OPERATIONS: Operations<RestRequest> = { GET: LIST }

export const COLLECTION_OPERATIONS: Operations<RestRequest> = {
  GET: LIST,
  POST: { parameters: ['fields'], run: create },
  DELETE: { parameters: CLEAR_PARAMETERS, run: clear },
}
