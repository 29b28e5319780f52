/** Reads the state of the stored indices of a resource, over all its partitions. */

import type { IndexDescription, StoredDefinition } from '../../engine/engine.js'
import { revealsHidden } from '../../schema/model/hidden.js'
import type { Collection } from '../../store/collection.js'

export interface IndexStatus {
  kind: string
  paths: string[]
  state: 'building' | 'ready' | 'dropping'
  progress?: { done: number; total: number }
}

/** Each partition builds by itself, so an index is ready only when it is so in all. */
function statusOf(
  { id, kind, paths }: IndexDescription,
  definitions: readonly StoredDefinition[],
  total: number,
): IndexStatus {
  const copies = definitions.map(({ indexes }) => {
    const alike = indexes.filter((other) => other.id === id)
    const { state, done = 0 } = alike.find((copy) => copy.state !== 'dropping') ?? alike[0] ?? {}
    return { state, done: state === 'ready' ? total / definitions.length : done }
  })
  if (copies.every(({ state }) => state === 'ready')) return { kind, paths, state: 'ready' }
  if (copies.some(({ state }) => state === 'dropping')) return { kind, paths, state: 'dropping' }
  const done = Math.min(total, Math.round(copies.reduce((sum, copy) => sum + copy.done, 0)))
  return { kind, paths, state: 'building', progress: { done, total } }
}

/** Reads what is stored now, since another process may be the one that builds. `total` is the item count. */
export async function readIndexStatus(
  { model, engine, partitions }: Collection,
  total: number,
  signal: AbortSignal | undefined,
): Promise<IndexStatus[]> {
  const deadline = engine.deadline(signal)
  const definitions = await Promise.all(partitions.all.map((partition) => partition.readDefinition(deadline)))
  const distinct = new Map(definitions.flatMap(({ indexes }) => indexes).map((index) => [index.id, index]))
  return [...distinct.values()]
    .filter(({ paths }) => !paths.some((path) => revealsHidden(model, path)))
    .map((index) => statusOf(index, definitions, total))
}
