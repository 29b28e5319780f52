/** Reads the body that a form sends. That of a PUT is a whole item as it was read, or only some of its fields. */

import { setByServer } from '../../codec/json-items.js'
import { matchElements } from '../../codec/round-trip/elements.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { errorAt, errorWithIssues } from '../../errors.js'
import { type Branch, branchesAt, branchesOf, narrowToArray, narrowToObject } from '../../schema/branches.js'
import { isAnything } from '../../schema/description.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { isWithin, valueAt } from '../../schema/values/object-paths.js'
import { pathProblem } from './parameters.js'

function takesNull({ variants, wrappers }: Branch): boolean {
  if (wrappers.some((wrapper) => wrapper.kind === 'nullable')) return true
  return variants.every((variant) => variant.values?.has(null) || isAnything(variant))
}

interface Position {
  readonly branches: readonly Branch[]
  readonly stored: unknown
  readonly path: readonly string[]
  readonly cleared: string[]
}

function inArray(given: readonly unknown[], { branches, stored, path, cleared }: Position): unknown[] {
  const lists = narrowToArray(branches)
  const matches = matchElements(given, Array.isArray(stored) ? stored : [])
  return given.map((element, i) => {
    const before = matches[i]?.stored
    if (isSameAsJson(before, element)) return element
    const inner = { branches: branchesAt(lists, i), stored: before, path: [...path, `${i}`], cleared }
    return dropCleared(element, inner)
  })
}

function dropCleared(given: unknown, position: Position): unknown {
  if (Array.isArray(given)) return inArray(given, position)
  if (!isDoc(given)) return given
  const { cleared } = position
  const objects = narrowToObject(position.branches, given)
  const kept: Doc = {}
  for (const [key, value] of Object.entries(given)) {
    const branches = branchesAt(objects, key)
    const stored = isDoc(position.stored) ? own(position.stored, key) : undefined
    const path = [...position.path, key]
    // A transform may have stored a null that it would not take as input.
    const emptied = value === null && stored !== null && branches.length > 0 && !branches.some(takesNull)
    if (emptied) cleared.push(path.join('.'))
    else put(kept, key, dropCleared(value, { branches, stored, path, cleared }))
  }
  return kept
}

/**
 * react-admin sends null for an input that was emptied. If the schema does not take null, that means "no value".
 * Returns the body without those nulls, and the paths where they were.
 */
export function withoutCleared(model: Model, body: Doc, stored?: Doc): { fields: Doc; cleared: string[] } {
  const cleared: string[] = []
  const fields = dropCleared(body, { branches: branchesOf(model.schema), stored, path: [], cleared }) as Doc
  return { fields, cleared }
}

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
  const problems = refused.map((path) => setByServer(path, shown))
  if (problems.length > 0) throw errorWithIssues('invalid_item', problems)
  return { fields, removed }
}
