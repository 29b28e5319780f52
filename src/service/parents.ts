/** Checks the ancestors of a sub-resource, whose ids the caller has given. */

import type { ItemVersion } from '../engine/engine.js'
import { notFoundError } from '../errors.js'
import type { Doc } from '../schema/values/documents.js'
import { isScoped, type Rules, withAncestors } from './rules.js'
import { contextOf, ifInScope, type ResourceContext } from './session.js'

export function itemVersionOf({ model }: Rules, item: Doc): ItemVersion {
  return { resource: model.name, id: item.id as string, etag: item._etag as string }
}

/** Reads them all in one round trip. Each must exist, be in scope, and belong to the one above it. */
async function readParents({ session, rules, parentIds }: ResourceContext): Promise<Doc[]> {
  const ancestors = withAncestors(rules).slice(0, -1)
  const found = await Promise.all(
    ancestors.map(async (ancestor, i) => {
      const context = await contextOf(session, ancestor, parentIds.slice(0, i))
      return ifInScope(context, await context.collection.reader.get(parentIds[i], session.options))
    }),
  )
  return ancestors.map(({ model }, i) => {
    const item = found[i]
    if (!item) throw notFoundError(model, parentIds[i] as string)
    return item
  })
}

/** Returns the versions that were read, outermost first. */
export async function checkParents(context: ResourceContext): Promise<ItemVersion[]> {
  const ancestors = withAncestors(context.rules)
  return (await readParents(context)).map((item, i) => itemVersionOf(ancestors[i] as Rules, item))
}

/**
 * For a change feed. While it runs, a parent can be deleted, leave the scope, or pass its id on to another item. The
 * returned function says whether a version of a child lay under this parent. It throws once a parent is out of reach.
 */
export async function followParents(
  context: ResourceContext,
  resumed: boolean,
): Promise<(child: Doc) => Promise<boolean>> {
  const { parent, model } = context.rules
  if (!parent) return async () => true
  const readCreated = async (): Promise<number> => Number((await readParents(context)).at(-1)?.created)
  const scoped = isScoped(parent.rules)
  const enforced = model.references.has(parent.field.path)
  const createdAtStart = resumed ? undefined : await readCreated()
  return async (child) => {
    const created = await readCreated()
    // A child that is older than the target of its reference belonged to an earlier item with that id. The clocks of
    // two writers can differ, so times decide only if a scope is at stake and the parent may have been replaced.
    return !scoped || !enforced || created === createdAtStart || Number(child.updated) >= created
  }
}

/**
 * Whether a write must find its parents unchanged. It need not if only the parent's existence matters and a reference
 * enforces that. A busy parent then does not delay the write.
 */
export function dependsOnParents({ parent, model }: Rules): boolean {
  if (!parent) return false
  return parent.rules.scopes.length > 0 || !!parent.rules.parent || !model.references.has(parent.field.path)
}
