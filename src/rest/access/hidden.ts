/** What clients may know of a resource. */

import { errorWithIssues, hasCode, ResourceError } from '../../errors.js'
import type { Field } from '../../schema/model/fields.js'
import { isHidden, revealsHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import type { Collection } from '../../store/collection.js'
import { collectionOf, collectionsOf } from '../../store/internals.js'

function shownOf(model: Model, fields: ReadonlyMap<string, Field>): ReadonlyMap<string, Field> {
  const shown = [...fields].filter(([path]) => !revealsHidden(model, path))
  return shown.length === fields.size ? fields : new Map(shown)
}

/** The model that judges a client's filter and sort: to it, a hidden path is like one that does not exist. */
export function visibleModelOf(model: Model): Model {
  const options = ['filterable', 'sortable', 'searchable'] as const
  const shown = options.map((option) => [option, shownOf(model, model[option])] as const)
  if (shown.every(([option, fields]) => fields === model[option])) return model
  return { ...model, ...Object.fromEntries(shown) }
}

/** A search names no path, so no check of a filter could keep it off hidden ones. This collection lacks them. */
export function servedCollectionOf(store: object, name: string): Collection {
  const whole = collectionOf(store, name)
  const { model } = whole
  const searchable = shownOf(model, model.searchable)
  return searchable === model.searchable ? whole : { ...whole, model: { ...model, searchable } }
}

/** Of any resource, served or not, since each can restrict a deletion. */
export function hasHiddenReference(store: object): boolean {
  const models = [...collectionsOf(store).values()].map(({ model }) => model)
  return models.some((model) => [...model.references.keys()].some((path) => isHidden(model, path)))
}

/**
 * A broken unique rule names all its paths, and a restricted delete names a path of any resource.
 * `hiddenLinks` says that the latter could be a hidden one.
 */
export function concealRule(model: Model, error: unknown, hiddenLinks: boolean): unknown {
  if (hiddenLinks && hasCode(error, 'reference_violation') && !error.issues) {
    return new ResourceError(error.code, 'other items refer to what would be deleted; delete those first')
  }
  if (!hasCode(error, 'conflict') || !error.issues) return error
  const keys = Object.keys(error.issues)
  const shown = keys.filter((key) => !isHidden(model, key.replace(/^\d+\./, '')))
  if (shown.length === keys.length) return error
  if (shown.length === 0) return new ResourceError('conflict', 'a unique value is taken; choose another')
  return errorWithIssues(
    'conflict',
    shown.map((key) => [key, 'is taken; choose another']),
  )
}
