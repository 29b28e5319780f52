import type { Index } from '../../src/schema/indexes.js'
import { withState } from '../../src/storage/catalogue.js'
import { collectionOf } from '../../src/store/store.js'

/** Marks every index of one partition, which holds a build open for as long as a test needs. */
export function markIndexes(store: object, name: string, state: Index['state']): Promise<void> {
  const { table } = collectionOf(store, name).shards.first
  return table.amend((catalogue) => withState(catalogue, catalogue.indexes, state))
}
