/** The stored indices of a resource, over all its partitions. */

import { type Catalogue, readCatalogue } from '../../engine/format/catalogue.js'
import { type Index, pathsOf, signatureOf } from '../../engine/format/indexes.js'
import { revealsHidden } from '../../schema/hidden.js'
import type { Collection } from '../../store/collection.js'
import type { IndexInfo } from '../protocol.js'

/** Each partition builds by itself, so an index is ready only when it is so in all. */
function infoOf(index: Index, catalogues: readonly Catalogue[], total: number): IndexInfo {
  const signature = signatureOf(index)
  const copies = catalogues.map(({ indexes, progress }) => {
    const alike = indexes.filter((other) => signatureOf(other) === signature)
    const { name, state } = alike.find((copy) => copy.state !== 'dropping') ?? alike[0] ?? {}
    const passed = progress?.task.includes(`"${name}building"`) ? progress.done : 0
    return { state, done: state === 'ready' ? total / catalogues.length : passed }
  })
  const kind = index.paths.some(({ collation }) => collation === 'words') ? 'words' : index.kind
  const info = { kind, paths: pathsOf(index) }
  if (copies.every(({ state }) => state === 'ready')) return { ...info, state: 'ready' }
  if (copies.some(({ state }) => state === 'dropping')) return { ...info, state: 'dropping' }
  const done = Math.min(total, Math.round(copies.reduce((sum, copy) => sum + copy.done, 0)))
  return { ...info, state: 'building', progress: { done, total } }
}

/** Reads the catalogues afresh, since another process may be the one that builds. `total` is the item count. */
export async function indexesOf(
  { model, shards }: Collection,
  total: number,
  signal: AbortSignal,
): Promise<IndexInfo[]> {
  const deadline = shards.first.deadline(signal)
  const catalogues = await Promise.all(
    shards.all.map(({ table }) => readCatalogue(table.runner, table.keys, deadline)),
  )
  const distinct = new Map(
    catalogues.flatMap(({ indexes }) => indexes).map((index) => [signatureOf(index), index]),
  )
  return [...distinct.values()]
    .filter((index) => !pathsOf(index).some((path) => revealsHidden(model, path)))
    .map((index) => infoOf(index, catalogues, total))
}
