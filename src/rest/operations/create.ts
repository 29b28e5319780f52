/** POST, of one item or an array. */

import { atPosition, errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Doc } from '../../schema/values/documents.js'
import { pinnedBy } from '../access/bounds.js'
import { draftOf, newItemOf } from '../input/new-items.js'
import { Refusal } from '../refusal.js'
import { writeReply } from '../reply/replies.js'
import { readJson } from '../request/body.js'
import { writeSignal } from '../request/signals.js'
import { selfLink } from '../request/target.js'
import type { Exchange } from './exchange.js'
import { notify } from './hooks.js'
import { acceptOf, insertedFields } from './writing.js'

async function mapInOrder<T>(
  list: readonly T[],
  bulk: boolean,
  step: (entry: T) => Doc | Promise<Doc>,
): Promise<Doc[]> {
  const results: Doc[] = []
  try {
    for (const entry of list) results.push(await step(entry))
  } catch (error) {
    throw bulk ? atPosition(error, results.length) : error
  }
  return results
}

export async function create(exchange: Exchange): Promise<Response> {
  const { c, endpoint, settings, target, bounds } = exchange
  const { model } = endpoint.collection
  const body = await readJson(c, settings.maxBodyBytes)
  const bulk = Array.isArray(body)
  if (bulk && body.length > LIMITS.batchItems) {
    throw errorAt('limit_exceeded', '', `an array can hold at most ${LIMITS.batchItems} items; send batches`)
  }
  if (bulk && body.length > 1 && model.partitions) {
    const reason = `the items of ${model.name} lie in partitions, so an array cannot be inserted all or none`
    throw new Refusal(422, 'unsupported', `${reason}; send them one by one`)
  }
  const pinned = pinnedBy(bounds, model)
  let inputs = await mapInOrder(bulk ? body : [body], bulk, (entry) => newItemOf(endpoint, entry, pinned))
  let { writer } = endpoint.collection
  if (endpoint.hooks.beforeInsert) {
    const drafts = await mapInOrder(inputs, bulk, (input) => draftOf(model, input))
    inputs = await mapInOrder(drafts, bulk, (draft) => insertedFields(exchange, draft))
    writer = endpoint.outputWriter
  }
  const options = {
    accept: acceptOf(exchange, pinned, bulk),
    signal: writeSignal(c, endpoint.hooks.afterInsert),
  }
  const written = await (bulk ? writer.insertMany(inputs, options) : writer.insert(inputs[0], options))
  for (const item of [written].flat()) await notify(c, endpoint, 'afterInsert', item)
  if (Array.isArray(written)) return writeReply(exchange, 201, written)
  const location = `${selfLink(c, settings, target)}/${encodeURIComponent(written.id as string)}`
  return writeReply(exchange, 201, written, location)
}
