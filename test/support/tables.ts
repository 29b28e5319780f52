/** The part of engine.ts that also works in a child process, outside vitest. */
import { collectionOf, collectionsOf } from '../../src/store/internals.js'

export function tablesOf(store, name = [...collectionsOf(store).keys()][0]) {
  return collectionOf(store, name).partitions.all.map(({ table }) => table)
}

/** The settings that make the engine take every path on small data. Changes apply to the whole store. */
export function tuningOf(store) {
  return tablesOf(store)[0].tuning
}

/** A key in the Cluster slot that holds an item. */
export function keyBeside(store, name, id) {
  return collectionOf(store, name).partitions.of(id).table.keys.base
}
