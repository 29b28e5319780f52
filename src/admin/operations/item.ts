/** Read, create, update and delete. The store runs each guard on the very version that it then overwrites. */

import { parseClientEdit } from '../../codec/client-edits.js'
import { checkBody, checkWholeItem } from '../../codec/json-items.js'
import { notFoundError, ResourceError } from '../../errors.js'
import { newItemOf } from '../../rest/input/new-items.js'
import { storePatch } from '../../rest/input/patches.js'
import { readJson } from '../../rest/request/body.js'
import { checkWrite, parseConditions } from '../../rest/request/conditions.js'
import { readOptions } from '../../rest/request/signals.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import type { Doc } from '../../schema/values/documents.js'
import { concealFaults } from '../access/hidden-faults.js'
import { embedsAsked, withEmbedded, withoutEmbedded } from '../embedding.js'
import { withoutCleared } from '../request/cleared-inputs.js'
import { editOf } from '../request/update.js'
import { type Exchange, jsonReply, type Operation, type Operations } from './exchange.js'

const CHANGED = 'someone else changed this item after you read it; load it again, then repeat your change'

function itemReply({ c, visible }: Exchange, item: Doc, status: 200 | 201 = 200): Response {
  return jsonReply(c, withoutHidden(visible, item), status, { ETag: `W/"${item._etag}"` })
}

async function bodyOf({ c, settings, visible }: Exchange): Promise<Doc> {
  return withoutEmbedded(visible, checkBody(await readJson(c, settings.maxBodyBytes)))
}

/** Gives the stored item if it is the version that the headers and `etag` name. */
function guardOf({ c, visible, id }: Exchange, etag?: unknown): (stored: Doc | null) => Doc {
  const conditions = parseConditions(c.req)
  return (stored) => {
    if (!stored) throw notFoundError(visible, id)
    if (typeof etag === 'string' && etag !== stored._etag) throw new ResourceError('etag_mismatch', CHANGED)
    try {
      checkWrite({ ...conditions, noneMatch: undefined }, stored)
    } catch {
      throw new ResourceError('etag_mismatch', CHANGED)
    }
    checkWrite(conditions, stored)
    return stored
  }
}

async function read(exchange: Exchange): Promise<Response> {
  const { c, visible, reader, resources, parameters, id } = exchange
  const embeds = embedsAsked(visible, parameters)
  const item = await reader.get(id, readOptions(c))
  if (!item) throw notFoundError(visible, id)
  const [whole] = await withEmbedded(c, resources, embeds, [item])
  return itemReply(exchange, whole as Doc)
}

async function create(exchange: Exchange): Promise<Response> {
  const { c, collection } = exchange
  const { model, writer } = collection
  // react-admin's clone button drops only the id. The `_etag` tells the store that the values may be output.
  const { created: _created, updated: _updated, _etag, ...body } = await bodyOf(exchange)
  const { id, ...fields } = withoutCleared(model, body).fields
  try {
    const given = id === null || id === undefined ? fields : { ...fields, id }
    const input = newItemOf({ collection, aliases: new Map() }, given, new Map())
    return itemReply(exchange, await writer.insert({ ...input, _etag }, { signal: c.req.raw.signal }), 201)
  } catch (error) {
    throw concealFaults(model, fields, error)
  }
}

async function update(exchange: Exchange): Promise<Response> {
  const { c, collection, outputWriter, id } = exchange
  const { model } = collection
  const body = await bodyOf(exchange)
  const check = guardOf(exchange, body._etag)
  const patch = async (current: Doc): Promise<Doc> => {
    const fields = await parseClientEdit(model, editOf(model, body, current), current)
    return storePatch(await checkWholeItem(model, fields, id), current)
  }
  try {
    const conditions = { guard: (stored: Doc | null) => void check(stored), signal: c.req.raw.signal }
    return itemReply(exchange, await outputWriter.update(id, patch, conditions))
  } catch (error) {
    throw concealFaults(model, body, error)
  }
}

async function remove(exchange: Exchange): Promise<Response> {
  const { c, collection, visible, id } = exchange
  const check = guardOf(exchange)
  let deleted: Doc = {}
  const guard = (stored: Doc | null): void => {
    deleted = check(stored)
  }
  await collection.writer.delete(id, { guard, signal: c.req.raw.signal })
  return jsonReply(c, withoutHidden(visible, deleted))
}

export const CREATE: Operation = { parameters: [], run: create }

export const ITEM_OPERATIONS: Operations = {
  GET: { parameters: ['embed'], run: read },
  PUT: { parameters: [], run: update },
  DELETE: { parameters: [], run: remove },
}
