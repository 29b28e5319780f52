/**
 * A service applies scopes, hooks and hidden fields to a caller, which may be any value. A front end reaches the data
 * only through `service.as(caller).handler(rules)`, so it cannot forget a rule.
 */

import type { ActiveCalls } from '../scheduling/active-calls.js'
import { yieldIfBusy } from '../scheduling/time-slices.js'
import { collectionOf, internalsOf } from '../store/internals.js'
import { openHandler, type ServiceHandler } from './handler.js'
import { hasHiddenReference, visibleModelOf } from './hidden.js'
import type { Rules } from './rules.js'
import { type ServiceCollection, type SessionOptions, SessionState } from './session.js'

interface ServiceOptions {
  /** Plans every query as `explain` does, without the indices on hidden paths. */
  readonly usesOnlyVisibleIndexes?: boolean
  /** An error names a hidden field only if the caller has sent that field. */
  readonly concealsUnsentFields?: boolean
}

/** One caller, for the length of one request. Each scope is evaluated once in that time. */
export interface Session {
  /** Evaluates the scope and checks the parents. `parentIds` has one id for each ancestor, outermost first. */
  handler(rules: Rules, parentIds?: readonly string[]): Promise<ServiceHandler>
  /** Waits for a time slice if the process is busy. Call it before work that cannot pause. */
  yieldIfBusy(): Promise<void> | undefined
}

export interface Service {
  /** The names of the store's resources. */
  readonly names: readonly string[]
  /** The rules of a resource's definition alone. `extendRules` adds a scope and hooks. */
  rulesOf(name: string): Rules
  as(caller: unknown, options?: SessionOptions): Session
  /** Wraps a whole request, so that closing the store lets it finish. */
  readonly track: ActiveCalls['track']
}

export function createService(store: object, options: ServiceOptions = {}): Service {
  const { engine, track, collections: stored } = internalsOf(store)
  const hiddenReferences = [...stored.values()].some(({ model }) => hasHiddenReference(model))
  const collections = new Map<string, ServiceCollection>()
  for (const [name, collection] of stored) {
    const visible = visibleModelOf(collection.model)
    const visibleReader = collection.readerFor(visible)
    const reader = options.usesOnlyVisibleIndexes ? visibleReader : collection.reader
    // A search names no path, so a check of the filter cannot keep it off hidden ones.
    // So scopes and hooks do not search them either.
    const hidesSearchable = visible.searchable.size < collection.model.searchable.size
    const model = hidesSearchable ? { ...collection.model, searchable: visible.searchable } : collection.model
    collections.set(name, { ...collection, model, visible, reader, visibleReader })
  }
  const shared = { ...options, collections, hiddenReferences }
  return {
    names: [...collections.keys()],
    track,
    rulesOf(name) {
      const { model, visible } = collections.get(collectionOf(store, name).model.name) as ServiceCollection
      return { model, visible, scopes: [], hooks: {}, parent: undefined, referenceTargets: new Map() }
    },
    as(caller, sessionOptions = {}) {
      const session = new SessionState(shared, caller, sessionOptions)
      return {
        handler: (rules, parentIds = []) => openHandler(session, rules, parentIds),
        yieldIfBusy: () => yieldIfBusy(engine.deadline(sessionOptions.signal)),
      }
    },
  }
}
