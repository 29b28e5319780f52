/** Merges an imported row into the item that it updates. A field that the row does not mention stays, at any depth. */

import { type Branch, branchesAt, branchesOf, branchToUpdate } from '../../schema/branches.js'
import type { Model } from '../../schema/model/model.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import type { MentionedPaths } from '../reader/options.js'

function mergeObject(branch: Branch, stored: Doc, given: Doc, mentioned: MentionedPaths): Doc {
  const doc = { ...given }
  const setsUndeclared = mentioned.some((path) => path.length === 0)
  for (const [key, old] of Object.entries(stored)) {
    const below = mentioned.filter((path) => path[0] === key).map((path) => path.slice(1))
    const value = own(given, key)
    if (value === undefined && below.length === 0) {
      const replaced =
        setsUndeclared && !branch.variants.some((variant) => Object.hasOwn(variant.members, key))
      if (!replaced) put(doc, key, old)
    } else if (isDoc(old)) {
      const merged = mergeNested(branchesAt([branch], key), old, value, below)
      if (merged) put(doc, key, merged)
    }
  }
  return doc
}

/** Merges into a nested object. Returns undefined if the row's value, or its absence, replaces the whole object. */
function mergeNested(
  branches: readonly Branch[],
  stored: Doc,
  value: unknown,
  mentioned: MentionedPaths,
): Doc | undefined {
  const parts = mentioned.filter((path) => path.length > 0)
  const [inParts, asWhole] = [parts.length > 0, parts.length < mentioned.length]
  if (isDoc(value) ? asWhole && !inParts : asWhole || !inParts) return undefined
  const given = isDoc(value) ? value : {}
  const branch = branchToUpdate(branches, stored, given)
  if (!branch) return undefined
  // The keys of a record are data, so a record that the row gives whole replaces the stored one.
  if (!inParts && branch.variants.some((variant) => variant.kind !== 'object')) return undefined
  const doc = mergeObject(branch, stored, given, parts)
  return isDoc(value) || Object.keys(doc).some((key) => branchesAt([branch], key).length > 0)
    ? doc
    : undefined
}

export function mergeRow(model: Model, current: Doc, data: Doc, mentioned: MentionedPaths): Doc {
  return mergeObject(branchesOf(model.schema)[0] as Branch, withoutSystemKeys(current), data, mentioned)
}
