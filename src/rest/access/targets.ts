/** A client may point only at items that it could read. Any other target looks like a missing one. */

import type { PinnedValues } from '../../codec/client-edits.js'
import type { ItemVersion } from '../../engine/engine.js'
import { atPosition, missingTargetError } from '../../errors.js'
import { exactly } from '../../query/filter/parse.js'
import { FIND, parseQuery } from '../../query/query.js'
import type { Field } from '../../schema/model/fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { isWithin, valuesAt } from '../../schema/values/object-paths.js'
import type { Endpoint } from '../bindings.js'
import { batchesOf } from '../operations/finding.js'
import { readOptions } from '../request/signals.js'
import { type Access, joined } from './bounds.js'
import { witnessOf } from './parents.js'

interface Proposal {
  readonly next: readonly Doc[]
  readonly current: Doc | null
  readonly pinned: PinnedValues
  /** The body was an array, so errors name a position. */
  readonly bulk: boolean
}

function idsAt(item: Doc, { segments }: Field): string[] {
  return valuesAt(item, segments)
    .flat()
    .filter((id) => typeof id === 'string')
}

/** For each id that the endpoint shows, the item and the parents that make it so. */
async function shownBy(
  access: Access,
  way: Endpoint,
  ids: Iterable<string>,
): Promise<Map<string, ItemVersion[]>> {
  const { filters } = await access.boundsOf(way)
  const { parent, collection } = way
  const fields = parent ? [parent.field.path] : []
  const pages = await Promise.all(
    batchesOf(ids).map(($in) =>
      collection.reader.find(
        () =>
          parseQuery(
            collection.model,
            { filter: joined([exactly({ id: { $in } }), ...filters]), fields, limit: $in.length },
            FIND,
          ),
        readOptions(access.c),
      ),
    ),
  )
  const items = pages.flatMap((page) => page.items)
  const parentsOf = (item: Doc): string[] => (parent ? idsAt(item, parent.field) : [])
  const above = parent && (await shownBy(access, parent.endpoint, items.flatMap(parentsOf)))
  return new Map(
    items.flatMap((item): [string, ItemVersion[]][] => {
      const line = above ? parentsOf(item).map((id) => above.get(id)) : [[]]
      const proof = line.find((witnesses) => witnesses !== undefined)
      return proof ? [[item.id as string, [witnessOf(way, item), ...proof]]] : []
    }),
  )
}

async function checkReference(
  access: Access,
  endpoint: Endpoint,
  path: string,
  write: Proposal,
): Promise<ItemVersion[]> {
  const { model } = endpoint.collection
  const reference = model.references.get(path)
  // The application chose what a read-only path holds.
  if (!reference || model.readOnly.some((outer) => isWithin(path, outer))) return []
  const { field, to } = reference
  const settled = new Set([
    ...(write.current ? idsAt(write.current, field) : []),
    ...[write.pinned.get(path)].flat(),
    ...(to === model.name ? write.next.map((item) => item.id) : []),
  ])
  const chosen = write.next.map((item) => idsAt(item, field).filter((id) => !settled.has(id)))
  if (chosen.every((ids) => ids.length === 0)) return []
  const ways = endpoint.targets.get(path) ?? []
  const shown = await Promise.all(ways.map((way) => shownBy(access, way, chosen.flat())))
  return chosen.flatMap((ids, position) =>
    ids.flatMap((id) => {
      const proof = shown.find((byId) => byId.has(id))?.get(id)
      if (proof) return proof
      throw write.bulk ? atPosition(missingTargetError(path, to), position) : missingTargetError(path, to)
    }),
  )
}

export async function checkTargets(
  access: Access,
  endpoint: Endpoint,
  write: Proposal,
): Promise<ItemVersion[]> {
  const paths = [...endpoint.targets.keys()]
  const proofs = await Promise.all(paths.map((path) => checkReference(access, endpoint, path, write)))
  return [...new Set(proofs.flat())]
}
