/** The objects behind a `Store`. The rest of this package finds them here, and applications cannot. */

import { sharedByCopies } from '../copies.js'
import { createEngine, type EngineOptions } from '../engine/create-engine.js'
import { errorAt } from '../errors.js'
import { ActiveCalls } from '../scheduling/active-calls.js'
import { suggest } from '../schema/names.js'
import { type Collection, createCollection, type StoreContext } from './collection.js'
import { Feed } from './feed/feed.js'

export interface StoreInternals extends StoreContext {
  /** By name, in the order of `resources`. */
  readonly collections: ReadonlyMap<string, Collection>
}

const byStore = sharedByCopies('internals', new WeakMap<object, StoreInternals>())

/** The engine is not opened yet. */
export function createInternals(options: EngineOptions): StoreInternals {
  const calls = new ActiveCalls()
  const engine = createEngine(options, calls)
  const context = { engine, feed: new Feed(engine), track: calls.track }
  return {
    ...context,
    collections: new Map(options.models.map((model) => [model.name, createCollection(context, model)])),
  }
}

export function registerInternals(store: object, internals: StoreInternals): void {
  byStore.set(store, internals)
}

export function internalsOf(store: object): StoreInternals {
  const internals = byStore.get(store)
  if (internals) return internals
  throw errorAt('invalid_definition', 'store', 'must be what openStore resolved to; is an await missing?')
}

export function collectionsOf(store: object): ReadonlyMap<string, Collection> {
  return internalsOf(store).collections
}

export function collectionOf(store: object, name: string): Collection {
  const all = collectionsOf(store)
  const collection = all.get(name)
  if (collection) return collection
  if (typeof name !== 'string')
    throw errorAt('invalid_definition', '', `give a resource's name: ${[...all.keys()].join(', ')}`)
  throw errorAt('invalid_definition', name, `is not a resource of this store; ${suggest(name, all.keys())}`)
}
