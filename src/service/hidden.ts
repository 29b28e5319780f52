/** Keeps hidden paths out of a caller's queries and out of error messages. */

import { errorWithIssues, hasCode, type Problem, ResourceError } from '../errors.js'
import { isHidden, revealsHidden } from '../schema/model/hidden.js'
import type { Model } from '../schema/model/model.js'
import { isDoc } from '../schema/values/documents.js'
import { isWithin, valueAt } from '../schema/values/object-paths.js'

/** Returns the model without its indices on hidden paths, so that no query, plan or advice can name one. */
export function visibleModelOf(model: Model): Model {
  const visible = <T>(byPath: ReadonlyMap<string, T>): Map<string, T> =>
    new Map([...byPath].filter(([path]) => !revealsHidden(model, path)))
  return {
    ...model,
    filterable: visible(model.filterable),
    sortable: visible(model.sortable),
    searchable: visible(model.searchable),
    references: visible(model.references),
    compound: model.compound.filter((fields) => !fields.some(({ path }) => revealsHidden(model, path))),
  }
}

export function hasHiddenReference(model: Model): boolean {
  return [...model.references.keys()].some((path) => isHidden(model, path))
}

/**
 * A broken unique rule names all its paths, and a restricted delete names a path of any resource. `hiddenReferences`
 * says that the latter could be a hidden one.
 */
export function concealConstraint(model: Model, error: unknown, hiddenReferences: boolean): unknown {
  if (hiddenReferences && hasCode(error, 'reference_violation') && !error.issues) {
    return new ResourceError(error.code, 'other items refer to what would be deleted; delete those first')
  }
  if (!hasCode(error, 'conflict') || !error.issues) return error
  const keys = Object.keys(error.issues)
  const shown = keys.filter((key) => !isHidden(model, key.replace(/^\d+\./, '')))
  if (shown.length === keys.length) return error
  if (shown.length === 0) return new ResourceError('conflict', 'a unique value is taken; choose another')
  const problems = shown.map((key): Problem => [key, 'is taken; choose another'])
  return errorWithIssues('conflict', problems)
}

const UNSENT: Problem = [
  '',
  'a field that admins cannot see is missing or invalid; set it from the application',
]

/** A hidden field can be at fault without having been sent, as when it is required. This leaves its name out. */
export function concealUnsentFields(model: Model, error: unknown, sent: unknown): unknown {
  if (!(error instanceof ResourceError) || !error.issues || error.code === 'conflict') return error
  const wasSent = (path: string): boolean =>
    isDoc(sent) &&
    model.hidden.some((hidden) => isWithin(path, hidden) && valueAt(sent, hidden) !== undefined)
  const entries = Object.entries(error.issues)
  const shown = entries.filter(([path]) => !isHidden(model, path) || wasSent(path))
  if (shown.length === entries.length) return error
  const problems = shown.flatMap(([path, messages]) => messages.map((message): Problem => [path, message]))
  return errorWithIssues(error.code, [...problems, UNSENT])
}
