/** A caller may refer only to items that it could read. Any other target looks like a missing one. */

import type { PinnedValues } from '../../codec/client-edits.js'
import type { ItemVersion } from '../../engine/engine.js'
import { atPosition, missingTargetError } from '../../errors.js'
import { allOf, hasId } from '../../query/conditions.js'
import { projectionOf } from '../../query/projection.js'
import { queryOf } from '../../query/query.js'
import type { Field } from '../../schema/model/fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { isWithin, valuesAt } from '../../schema/values/object-paths.js'
import { itemVersionOf } from '../parents.js'
import { idBatchesOf } from '../read/queries.js'
import type { Rules } from '../rules.js'
import { contextOf, type ResourceContext, type SessionState } from '../session.js'

interface PendingWrite {
  readonly next: readonly Doc[]
  readonly current: Doc | null
  readonly pinned: PinnedValues
  /** Errors name the position of their item. */
  readonly bulk: boolean
}

function idsAt(item: Doc, { segments }: Field): string[] {
  return valuesAt(item, segments)
    .flat()
    .filter((id) => typeof id === 'string')
}

/** For each id that is in scope under these rules, returns the versions of the item and its ancestors that make it so. */
async function findInScope(
  session: SessionState,
  rules: Rules,
  ids: Iterable<string>,
): Promise<Map<string, ItemVersion[]>> {
  const { scope, collection } = await contextOf(session, rules)
  const { parent } = rules
  const projection = projectionOf(parent ? [parent.field.segments] : [])
  const pages = await Promise.all(
    idBatchesOf(ids).map((batch) => {
      const query = queryOf(allOf([hasId(batch), scope.where]), { projection, limit: batch.length })
      return collection.reader.find(query, session.options)
    }),
  )
  const items = pages.flatMap((page) => page.items)
  const parentsOf = (item: Doc): string[] => (parent ? idsAt(item, parent.field) : [])
  const parents = parent && (await findInScope(session, parent.rules, items.flatMap(parentsOf)))
  const versions = new Map<string, ItemVersion[]>()
  for (const item of items) {
    const candidates = parentsOf(item).map((id) => parents?.get(id))
    const ancestors = parent ? candidates.find(Boolean) : []
    if (ancestors) versions.set(item.id as string, [itemVersionOf(rules, item), ...ancestors])
  }
  return versions
}

async function checkReference(
  { session, rules }: ResourceContext,
  path: string,
  write: PendingWrite,
): Promise<ItemVersion[]> {
  const { model } = rules
  const reference = model.references.get(path)
  // The application chose what a read-only path holds.
  if (!reference || model.readOnly.some((outer) => isWithin(path, outer))) return []
  const { field, to } = reference
  const allowed = new Set([
    ...(write.current ? idsAt(write.current, field) : []),
    ...[write.pinned.get(path)].flat(),
    ...(to === model.name ? write.next.map((item) => item.id) : []),
  ])
  const chosen = write.next.map((item) => idsAt(item, field).filter((id) => !allowed.has(id)))
  if (chosen.every((ids) => ids.length === 0)) return []
  const targets = rules.referenceTargets.get(path) ?? []
  const found = await Promise.all(targets.map((target) => findInScope(session, target, chosen.flat())))
  return chosen.flatMap((ids, position) =>
    ids.flatMap((id) => {
      const versions = found.find((byId) => byId.has(id))?.get(id)
      if (versions) return versions
      throw write.bulk ? atPosition(missingTargetError(path, to), position) : missingTargetError(path, to)
    }),
  )
}

/** Returns the versions that must be unchanged when the write lands. */
export async function checkReferences(context: ResourceContext, write: PendingWrite): Promise<ItemVersion[]> {
  const paths = [...context.rules.referenceTargets.keys()]
  const versions = await Promise.all(paths.map((path) => checkReference(context, path, write)))
  return [...new Set(versions.flat())]
}
