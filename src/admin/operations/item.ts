/** Reads, creates, updates and deletes one item. */

import type { Context } from 'hono'
import { checkBody } from '../../codec/json-items.js'
import { ResourceError } from '../../errors.js'
import { readJson } from '../../http/body.js'
import { checkItemPreconditions, parsePreconditions } from '../../http/preconditions.js'
import type { Operation, Operations } from '../../http/router.js'
import { urlIdProblem } from '../../http/url.js'
import type { Doc } from '../../schema/values/documents.js'
import type { ClientPatch } from '../../service/write/patches.js'
import { embedsAsked, withEmbedded, withoutEmbedded } from '../embedding.js'
import { jsonReply } from '../replies.js'
import type { AdminRequest } from '../request/admin-request.js'
import { readUpdate, withoutCleared } from '../request/body.js'

const CHANGED = 'someone else changed this item after you read it; load it again, then repeat your change'

function versionedReply(c: Context, item: Doc, status: 200 | 201 = 200): Response {
  return jsonReply(c, item, status, { ETag: `W/"${item._etag}"` })
}

async function bodyOf({ c, settings, rules }: AdminRequest): Promise<Doc> {
  return withoutEmbedded(rules.visible, checkBody(await readJson(c, settings.maxBodyBytes)))
}

/** Requires the version that the headers and `etag` name. */
function preconditionOf(c: Context, etag?: unknown): (current: Doc | null) => void {
  const preconditions = parsePreconditions(c.req)
  return (current) => {
    if (typeof etag === 'string' && etag !== current?._etag) throw new ResourceError('etag_mismatch', CHANGED)
    try {
      checkItemPreconditions({ ...preconditions, noneMatch: undefined }, current)
    } catch {
      throw new ResourceError('etag_mismatch', CHANGED)
    }
    checkItemPreconditions(preconditions, current)
  }
}

async function read(request: AdminRequest): Promise<Response> {
  const { c, rules, handler, parameters, id } = request
  const embeds = embedsAsked(rules.visible, parameters)
  const [item] = await withEmbedded(request, embeds, [await handler.get(id)])
  return versionedReply(c, item as Doc)
}

async function create(request: AdminRequest): Promise<Response> {
  const { c, rules, handler } = request
  // react-admin's clone button drops only the id.
  const { created: _created, updated: _updated, _etag, ...body } = await bodyOf(request)
  const { id, ...fields } = withoutCleared(rules.model, body).fields
  const given = id === null || id === undefined ? fields : { ...fields, id }
  return versionedReply(c, await handler.insert(given, { idProblem: urlIdProblem, copiedEtag: _etag }), 201)
}

async function update(request: AdminRequest): Promise<Response> {
  const { c, rules, handler, id } = request
  const body = await bodyOf(request)
  const patch: ClientPatch = { format: 'form', body, read: (shown) => readUpdate(rules.model, body, shown) }
  return versionedReply(c, await handler.update(id, patch, { precondition: preconditionOf(c, body._etag) }))
}

async function remove({ c, handler, id }: AdminRequest): Promise<Response> {
  return jsonReply(c, await handler.delete(id, { precondition: preconditionOf(c) }))
}

export const CREATE: Operation<AdminRequest> = { parameters: [], run: create }

export const ADMIN_ITEM_OPERATIONS: Operations<AdminRequest> = {
  GET: { parameters: ['embed'], run: read },
  PUT: { parameters: [], run: update },
  DELETE: { parameters: [], run: remove },
}
