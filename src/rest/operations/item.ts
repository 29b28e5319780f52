/** Read, replace, patch and delete. The store runs each guard on the very version that it then overwrites. */

import { replacementEdit } from '../../codec/client-edits.js'
import { checkBody } from '../../codec/json-items.js'
import { notFoundError } from '../../errors.js'
import type { Doc } from '../../schema/values/documents.js'
import { isInside, pinnedBy } from '../access/bounds.js'
import { draftOf, newItemOf } from '../input/new-items.js'
import { patchOf, storePatch } from '../input/patches.js'
import { checkPutMode } from '../modes.js'
import { itemReply, writeReply } from '../reply/replies.js'
import { mediaTypeOf, PATCH_TYPES, readJson } from '../request/body.js'
import { checkWrite, isConditional, parseConditions } from '../request/conditions.js'
import { itemFilter } from '../request/selection.js'
import { readOptions, writeSignal } from '../request/signals.js'
import { selfLink } from '../request/target.js'
import type { Exchange, Operations } from './exchange.js'
import { findByIds, matchesAsRead } from './finding.js'
import { notify } from './hooks.js'
import { acceptOf, insertedFields, updatedFields } from './writing.js'

async function found({ c, endpoint, bounds, target }: Exchange, stored: Doc | null): Promise<Doc> {
  const item = await isInside(c, endpoint.collection, bounds, stored)
  if (!item) throw notFoundError(endpoint.collection.model, target.id)
  return item
}

async function read(exchange: Exchange): Promise<Response> {
  const { c, endpoint, target, parameters, bounds, level } = exchange
  const { hooks, collection } = endpoint
  const filter = itemFilter(endpoint, parameters)
  if (!filter && !level?.paths && !hooks.beforeFind && !hooks.afterFind) {
    return itemReply(exchange, await found(exchange, await collection.reader.get(target.id, readOptions(c))))
  }
  const fields = level?.paths && [...level.paths, 'updated']
  const [item] = await findByIds(c, endpoint, bounds, [target.id], fields, filter)
  if (!item) throw notFoundError(collection.model, target.id)
  return itemReply(exchange, item)
}

async function put(exchange: Exchange): Promise<Response> {
  const { c, endpoint, settings, target, bounds } = exchange
  const { model } = endpoint.collection
  const { id } = target
  const conditions = parseConditions(c.req)
  const body = checkBody(await readJson(c, settings.maxBodyBytes))
  const pinned = pinnedBy(bounds, model)
  let previous: Doc | null = null
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = model.readOnly.includes('id')
      ? await found(exchange, stored)
      : await isInside(c, endpoint.collection, bounds, stored)
    checkPutMode(endpoint.modes, previous && conditions.noneMatch !== '*' ? 'replace' : 'create')
    checkWrite(conditions, previous)
    // Last, so that only a request that would have created the item learns that its id is taken.
    if (stored && !previous) throw notFoundError(model, id)
  }
  const output = async (current: Doc | null): Promise<Doc> => {
    if (current) return updatedFields(exchange, replacementEdit(model, body, current, pinned), current)
    const draft = await draftOf(model, newItemOf(endpoint, { id, ...body }, pinned), id)
    return insertedFields(exchange, draft, id)
  }
  const signal = writeSignal(c, endpoint.hooks.afterInsert, endpoint.hooks.afterUpdate)
  const options = { guard, accept: acceptOf(exchange, pinned), upsert: true, signal }
  const { item, created } = await endpoint.outputWriter.replace(id, output, options)
  if (created) {
    await notify(c, endpoint, 'afterInsert', item)
    return writeReply(exchange, 201, item, selfLink(c, settings, target))
  }
  await notify(c, endpoint, 'afterUpdate', item, previous)
  return writeReply(exchange, 200, item)
}

async function patch(exchange: Exchange): Promise<Response> {
  const { c, endpoint, settings, target, bounds } = exchange
  const { model } = endpoint.collection
  const conditions = parseConditions(c.req)
  const editOf = patchOf(model, mediaTypeOf(c), await readJson(c, settings.maxBodyBytes, PATCH_TYPES))
  let previous: Doc | undefined
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = await found(exchange, stored)
    checkWrite(conditions, previous)
  }
  const output = async (current: Doc): Promise<Doc> =>
    storePatch(await updatedFields(exchange, editOf(current), current), current)
  const accept = acceptOf(exchange, pinnedBy(bounds, model))
  const signal = writeSignal(c, endpoint.hooks.afterUpdate)
  const item = await endpoint.outputWriter.update(target.id, output, { guard, accept, signal })
  await notify(c, endpoint, 'afterUpdate', item, previous)
  return writeReply(exchange, 200, item)
}

async function remove(exchange: Exchange): Promise<Response> {
  const { c, endpoint, target, parameters, bounds } = exchange
  const { hooks, collection } = endpoint
  const filter = itemFilter(endpoint, parameters)
  const conditions = parseConditions(c.req)
  let previous: Doc | undefined
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = await found(exchange, stored)
    if (filter && !(await matchesAsRead(exchange, previous, filter)))
      throw notFoundError(collection.model, target.id)
    checkWrite(conditions, previous)
    await notify(c, endpoint, 'beforeDelete', previous)
  }
  // Without a guard the store is spared a read.
  const guarded =
    filter ||
    bounds.filters.length > 0 ||
    isConditional(conditions) ||
    hooks.beforeDelete ||
    hooks.afterDelete
  const checks = guarded ? { guard, accept: acceptOf(exchange, new Map()) } : {}
  await collection.writer.delete(target.id, { ...checks, signal: writeSignal(c, hooks.afterDelete) })
  await notify(c, endpoint, 'afterDelete', previous)
  return c.body(null, 204)
}

export const ITEM_OPERATIONS: Operations = {
  GET: { parameters: ['fields', 'filter'], run: read },
  PUT: { parameters: ['fields'], run: put },
  PATCH: { parameters: ['fields'], run: patch },
  DELETE: { parameters: ['filter'], run: remove },
}
