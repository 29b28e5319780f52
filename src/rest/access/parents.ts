/** The items above a sub-resource, which its URL names. */

import type { ItemVersion } from '../../engine/engine.js'
import { errorAt, notFoundError } from '../../errors.js'
import { exactly } from '../../query/filter/parse.js'
import type { Doc } from '../../schema/values/documents.js'
import { type Endpoint, isScoped, lineOf } from '../bindings.js'
import { readOptions } from '../request/signals.js'
import { type Access, type Bounds, isInside, narrowed } from './bounds.js'

export function witnessOf({ collection }: Endpoint, item: Doc): ItemVersion {
  return { resource: collection.model.name, id: item.id as string, etag: item._etag as string }
}

/** The endpoint's scope, and membership of the last parent. */
export async function boundsUnder(
  access: Access,
  endpoint: Endpoint,
  ids: readonly string[],
): Promise<Bounds> {
  const bounds = await access.boundsOf(endpoint)
  const { parent, collection } = endpoint
  return parent ? narrowed(bounds, collection.model, exactly({ [parent.field.path]: ids.at(-1) })) : bounds
}

/** Reads them all in one round trip. Each must exist, be in scope, and belong to the one above it. */
async function readParents(access: Access, endpoint: Endpoint, ids: readonly string[]): Promise<Doc[]> {
  const line = lineOf(endpoint).slice(0, -1)
  const found = await Promise.all(
    line.map(async (parent, i) => {
      const bounds = await boundsUnder(access, parent, ids.slice(0, i))
      const item = await parent.collection.reader.get(ids[i], readOptions(access.c))
      return isInside(access.c, parent.collection, bounds, item)
    }),
  )
  return line.map((parent, i) => {
    const item = found[i]
    if (!item) throw notFoundError(parent.collection.model, ids[i] as string)
    return item
  })
}

export async function checkParents(
  access: Access,
  endpoint: Endpoint,
  ids: readonly string[],
): Promise<ItemVersion[]> {
  const line = lineOf(endpoint)
  return (await readParents(access, endpoint, ids)).map((item, i) => witnessOf(line[i] as Endpoint, item))
}

/** Whether a version of a child lay under the parent that the URL names. Throws once a parent is out of reach. */
export type Belongs = (child: Doc) => Promise<boolean>

/** For a stream, in whose life a parent can go, leave the scope, or pass its id on to another item. */
export async function followParents(
  access: Access,
  endpoint: Endpoint,
  ids: readonly string[],
  resumed: boolean,
): Promise<Belongs> {
  const { parent, collection } = endpoint
  if (!parent) return async () => true
  const birth = async (): Promise<number> =>
    Number((await readParents(access, endpoint, ids)).at(-1)?.created)
  const guarded = isScoped(parent.endpoint)
  const enforced = collection.model.references.has(parent.field.path)
  const known = resumed ? undefined : await birth()
  return async (child) => {
    const born = await birth()
    // A child that was written before the target of its reference had an earlier one of that id. The clocks of two
    // writers can differ, so times decide only where a scope is at stake and the parent may be another.
    return !guarded || !enforced || born === known || Number(child.updated) >= born
  }
}

/** Where only a parent's existence matters and the store enforces that, a busy parent need not delay a write. */
export function needsWitnesses({ parent, collection }: Endpoint): boolean {
  if (!parent) return false
  const { scopes, parent: grandparent } = parent.endpoint
  return scopes.length > 0 || !!grandparent || !collection.model.references.has(parent.field.path)
}

/** A write checks its parents in its own script, which cannot reach another partition's slot. */
export function checkWritesAreAtomic(endpoint: Endpoint): void {
  const spread = endpoint.parent && lineOf(endpoint).find(({ collection }) => collection.model.partitions)
  if (!spread || [...endpoint.modes].every((mode) => mode === 'read' || mode === 'list')) return
  const reason = `${spread.collection.model.name} has partitions, so a write could not check its parent atomically`
  throw errorAt('invalid_definition', 'children', `${reason}; give the child modes: ['read', 'list']`)
}
