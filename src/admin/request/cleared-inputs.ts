/** react-admin sends null for an input that was emptied. If the schema does not take null, that means "no value". */

import { matchElements } from '../../codec/round-trip/elements.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { type Branch, branchesAt, branchesOf, narrowToArray, narrowToObject } from '../../schema/branches.js'
import { isAnything } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'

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
    return dropCleared(element, {
      branches: branchesAt(lists, i),
      stored: before,
      path: [...path, `${i}`],
      cleared,
    })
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

/** Returns the body without those nulls, and the paths where they were. */
export function withoutCleared(model: Model, body: Doc, stored?: Doc): { fields: Doc; cleared: string[] } {
  const cleared: string[] = []
  const fields = dropCleared(body, { branches: branchesOf(model.schema), stored, path: [], cleared }) as Doc
  return { fields, cleared }
}
