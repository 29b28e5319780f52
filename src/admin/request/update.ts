/** Reads the body of a PUT, which is a whole item as it was read, or only some of its fields. */

import { setByServer } from '../../codec/json-items.js'
import { errorAt, errorWithIssues } from '../../errors.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { isWithin, valueAt } from '../../schema/values/object-paths.js'
import { withoutCleared } from './cleared-inputs.js'
import { pathProblem } from './parameters.js'

function unsetPaths(model: Model, given: unknown, shown: Doc): string[] {
  if (!Array.isArray(given) || !given.every((path) => typeof path === 'string')) {
    throw errorAt('invalid_item', '$unset', 'must be an array of dotted paths, such as ["address.zip"]')
  }
  for (const path of given) {
    // An item may hold a field that the schema has lost since.
    const problem = valueAt(shown, path) === undefined && pathProblem(model, path)
    if (problem) throw errorAt('invalid_item', '$unset', problem)
  }
  return given
}

/** Returns the fields that the body gives, and the paths that it removes. `shown` is the item as admins see it. */
export function readUpdate(
  model: Model,
  { $unset = [], ...body }: Doc,
  shown: Doc,
): { fields: Doc; removed: string[] } {
  const { fields, cleared } = withoutCleared(model, body, shown)
  const removed = [...unsetPaths(model, $unset, shown), ...cleared]
  const fixed = [...SYSTEM_KEYS, ...model.readOnly]
  const refused = removed.filter(
    (path) => valueAt(shown, path) !== undefined && fixed.some((outer) => isWithin(path, outer)),
  )
  if (refused.length > 0) {
    throw errorWithIssues(
      'invalid_item',
      refused.map((path) => setByServer(path, shown)),
    )
  }
  return { fields, removed }
}
