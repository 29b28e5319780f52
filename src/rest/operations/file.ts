/** Download, upload and delete a file. Whoever may read the item may read it; whoever may update, change it. */

import type { ItemVersion } from '../../engine/engine.js'
import { notFoundError, ResourceError } from '../../errors.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import type { FileOptions } from '../../store/files/files.js'
import { isInside } from '../access/bounds.js'
import { checkParents, needsWitnesses, witnessOf } from '../access/parents.js'
import { fileReply, fileValidators, fileVersion } from '../reply/file-reply.js'
import { checkVersion, isConditional, parseConditions } from '../request/conditions.js'
import { flag } from '../request/parameters.js'
import { uploadOf } from '../request/upload.js'
import type { Exchange, Operations } from './exchange.js'
import { findByIds } from './finding.js'
import { hookedData } from './hooks.js'

function noFile({ target }: Exchange): ResourceError {
  return new ResourceError(
    'not_found',
    `there is no file ${JSON.stringify(target.file.slice(0, 100))} on that item`,
  )
}

function maxBytesOf(exchange: Exchange): number {
  const most = exchange.endpoint.collection.model.files.get(exchange.target.file)
  if (most === undefined) throw noFile(exchange)
  return most
}

/** Hooks are where applications keep their access rules, so those of the item get to refuse. */
function guardOf(exchange: Exchange, writes: boolean): FileOptions['guard'] {
  const { c, endpoint, access, target, bounds } = exchange
  const { collection, hooks } = endpoint
  const hooked = writes ? hooks.beforeUpdate : (hooks.beforeFind ?? hooks.afterFind)
  if (bounds.filters.length === 0 && !hooked) return undefined
  const { id } = target
  return async (): Promise<ItemVersion[]> => {
    const stored = await collection.reader.get(id, { signal: c.req.raw.signal })
    const item = await isInside(c, collection, bounds, stored)
    const shown =
      item && (writes || !hooked || (await findByIds(c, endpoint, bounds, [id], undefined)).length > 0)
    if (!item || !shown) throw notFoundError(collection.model, id)
    if (writes && hooked)
      await hookedData(c, endpoint, 'beforeUpdate', { id, ...withoutSystemKeys(item) }, item)
    const parents =
      writes && needsWitnesses(endpoint) ? await checkParents(access, endpoint, target.parentIds) : []
    return [witnessOf(endpoint, item), ...parents]
  }
}

function writeConditions(exchange: Exchange): FileOptions {
  const { req } = exchange.c
  const conditions = parseConditions(req)
  const expect: FileOptions['expect'] = (current) => checkVersion(conditions, current && fileVersion(current))
  return {
    guard: guardOf(exchange, true),
    expect: isConditional(conditions) ? expect : undefined,
    signal: req.raw.signal,
  }
}

async function download(exchange: Exchange): Promise<Response> {
  const { c, endpoint, target, parameters } = exchange
  const { files } = endpoint.collection
  maxBytesOf(exchange)
  const conditions = {
    guard: guardOf(exchange, false),
    follow: flag(parameters, 'follow'),
    signal: c.req.raw.signal,
  }
  const reply = await files.withFile(target.id, target.file, conditions, (file) => fileReply(exchange, file))
  if (!reply) throw noFile(exchange)
  return reply
}

async function upload(exchange: Exchange): Promise<Response> {
  const { c, endpoint, target } = exchange
  const source = uploadOf(c, maxBytesOf(exchange))
  const conditions = { ...writeConditions(exchange), contentType: c.req.header('Content-Type') }
  const written = await endpoint.collection.files.write(target.id, target.file, source, conditions)
  return c.body(null, written.replaced ? 204 : 201, fileValidators(written))
}

async function remove(exchange: Exchange): Promise<Response> {
  const { c, endpoint, target } = exchange
  maxBytesOf(exchange)
  await endpoint.collection.files.delete(target.id, target.file, writeConditions(exchange))
  return c.body(null, 204)
}

export const FILE_OPERATIONS: Operations = {
  GET: { parameters: ['follow'], run: download },
  PUT: { run: upload },
  DELETE: { run: remove },
}
