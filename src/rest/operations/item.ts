/** GET, PUT, PATCH and DELETE of one item. */

import { errorAt } from '../../errors.js'
import { JSON_PATCH, MERGE_PATCH, mediaTypeOf, PATCH_TYPES, readJson } from '../../http/body.js'
import { checkItemPreconditions, isConditional, parsePreconditions } from '../../http/preconditions.js'
import type { Operations } from '../../http/router.js'
import { urlIdProblem } from '../../http/url.js'
import type { Doc } from '../../schema/values/documents.js'
import type { ClientPatch } from '../../service/write/patches.js'
import { checkPutMode } from '../modes.js'
import { parseJsonPatch } from '../request/json-patch.js'
import { itemFilterOf } from '../request/queries.js'
import type { RestRequest } from '../request/rest-request.js'
import { itemReply, selfLink, writeReply } from './replies.js'

async function read(request: RestRequest): Promise<Response> {
  const { handler, url, view } = request
  const fields = view?.paths && [...view.paths, 'updated']
  return itemReply(request, await handler.get(url.id, { filter: itemFilterOf(request), fields }))
}

async function put(request: RestRequest): Promise<Response> {
  const { c, endpoint, settings, url, handler } = request
  const preconditions = parsePreconditions(c.req)
  const { item, created } = await handler.replace(url.id, await readJson(c, settings.maxBodyBytes), {
    idProblem: (id) => urlIdProblem(id, endpoint.aliases),
    precondition(current) {
      checkPutMode(endpoint.modes, current && preconditions.noneMatch !== '*' ? 'replace' : 'create')
      checkItemPreconditions(preconditions, current)
    },
  })
  return created ? writeReply(request, 201, item, selfLink(request)) : writeReply(request, 200, item)
}

function patchOf(mediaType: string, body: unknown): ClientPatch {
  if (mediaType === JSON_PATCH) return { format: 'operations', body: parseJsonPatch(body) }
  if (Array.isArray(body)) {
    throw errorAt('invalid_item', '', `must be an object; send a JSON Patch with Content-Type: ${JSON_PATCH}`)
  }
  return { format: mediaType === MERGE_PATCH ? 'merge' : 'fields', body }
}

async function patch(request: RestRequest): Promise<Response> {
  const { c, settings, url, handler } = request
  const preconditions = parsePreconditions(c.req)
  const given = patchOf(mediaTypeOf(c), await readJson(c, settings.maxBodyBytes, PATCH_TYPES))
  const item = await handler.update(url.id, given, {
    precondition: (current) => checkItemPreconditions(preconditions, current),
  })
  return writeReply(request, 200, item)
}

async function remove(request: RestRequest): Promise<Response> {
  const { c, url, handler } = request
  const filter = itemFilterOf(request)
  const preconditions = parsePreconditions(c.req)
  const check = (current: Doc | null): void => checkItemPreconditions(preconditions, current)
  await handler.delete(url.id, { filter, precondition: isConditional(preconditions) ? check : undefined })
  return c.body(null, 204)
}

export const ITEM_OPERATIONS: Operations<RestRequest> = {
  GET: { parameters: ['fields', 'filter'], run: read },
  PUT: { parameters: ['fields'], run: put },
  PATCH: { parameters: ['fields'], run: patch },
  DELETE: { parameters: ['filter'], run: remove },
}
