/** What all writes share: the check that is atomic with them, and the hooks that shape their data. */

import type { PinnedValues } from '../../codec/client-edits.js'
import { type ClientEdit, parseClientEdit } from '../../codec/client-edits.js'
import { parseHookUpdate } from '../../codec/hook-data.js'
import { checkWholeItem } from '../../codec/json-items.js'
import type { ItemVersion } from '../../engine/engine.js'
import { hasCode, ResourceError } from '../../errors.js'
import { memberOf, transforms } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import type { Doc } from '../../schema/values/documents.js'
import { isInside } from '../access/bounds.js'
import { checkParents, needsWitnesses } from '../access/parents.js'
import { checkTargets } from '../access/targets.js'
import { finishedItem } from '../input/new-items.js'
import type { Exchange } from './exchange.js'
import { hookedData } from './hooks.js'

type Accept = (next: Doc[], current: Doc | null) => Promise<ItemVersion[]>

export function acceptOf(exchange: Exchange, pinned: PinnedValues, bulk = false): Accept | undefined {
  const { c, endpoint, access, bounds, target } = exchange
  if (bounds.filters.length === 0 && endpoint.targets.size === 0) return undefined
  let unused: readonly ItemVersion[] | undefined = exchange.parents
  return async (next, current) => {
    for (const [position, item] of next.entries()) {
      if (await isInside(c, endpoint.collection, bounds, item)) continue
      const which = bulk ? `the item at position ${position}` : 'the item'
      const place = endpoint.parent ? 'its parent or your scope' : 'your scope'
      throw new ResourceError('forbidden', `${which} would lie outside ${place}, so nothing was written`)
    }
    // A second call means that something has changed, perhaps a parent.
    const parents = unused ?? (await checkParents(access, endpoint, target.parentIds))
    unused = undefined
    const targets = await checkTargets(access, endpoint, { next, current, pinned, bulk })
    return needsWitnesses(endpoint) ? [...parents, ...targets] : targets
  }
}

/** The schema's output for a new item, from its draft. `id` is the one that it must have. */
export async function insertedFields({ c, endpoint }: Exchange, draft: Doc, id?: string): Promise<Doc> {
  const data = await hookedData(c, endpoint, 'beforeInsert', draft)
  return finishedItem(endpoint.collection.model, data, draft, id)
}

/** Whether the edit might have been valid if other values were stored. */
function restsOnStored(model: Model, edit: ClientEdit, error: unknown): boolean {
  if (edit.conditional) return true
  const paths = hasCode(error, 'invalid_item') ? Object.keys(error.issues ?? {}) : []
  return paths.some((path) => {
    const field = memberOf(model.schema, path.split('.')[0] as string)
    return model.readOnly.includes(path) || (field !== undefined && transforms(field))
  })
}

/**
 * To say that such an edit is invalid would let a client guess the stored values. So if the hooks would refuse
 * this client even a write that changes nothing, their refusal is the answer.
 */
async function refuseEdit({ c, endpoint }: Exchange, current: Doc, failure: unknown): Promise<never> {
  const data = { id: current.id, ...withoutSystemKeys(current) }
  await hookedData(c, endpoint, 'beforeUpdate', data, current).catch((refusal: unknown) => {
    if (!hasCode(refusal, 'invalid_item')) throw refusal
  })
  throw failure
}

/** The schema's output for the next version of an item. */
export async function updatedFields(exchange: Exchange, edit: ClientEdit, current: Doc): Promise<Doc> {
  const { c, endpoint } = exchange
  const { model } = endpoint.collection
  const id = current.id as string
  const draft = await parseClientEdit(model, edit, current).catch((error: unknown) => {
    if (!restsOnStored(model, edit, error)) throw error
    return refuseEdit(exchange, current, edit.failure ?? error)
  })
  const hooked =
    endpoint.hooks.beforeUpdate && (await hookedData(c, endpoint, 'beforeUpdate', { id, ...draft }, current))
  if (edit.failure) throw edit.failure
  return checkWholeItem(model, hooked ? await parseHookUpdate(model, hooked, draft, current) : draft, id)
}
