/** Finds the items that the rows of an upsert overwrite, and merges each row into its item. */

import { withProtectedValues } from '../../codec/client-edits.js'
import type { Partition, UniqueValue } from '../../engine/engine.js'
import { type Branch, branchesAt, branchToUpdate, itemBranchOf } from '../../schema/branches.js'
import { declaresKey, memberOf } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { canExist } from '../../schema/values/ids.js'
import { parseAt } from '../../schema/zod/parse.js'
import type { Collection } from '../../store/collection.js'
import { getInPartitions } from '../../store/read/batches.js'
import type { MentionedPaths, Row } from '../reader/options.js'

/** Returns some fields of a row as they would be stored. Their problems are reported when the whole row is parsed. */
async function parseKeys(model: Model, data: Doc, keys: readonly string[]): Promise<Doc> {
  if (data._etag !== undefined) return data
  const output: Doc = {}
  for (const key of keys) {
    const [schema, value] = [memberOf(model.schema, key), own(data, key)]
    if (value !== undefined) put(output, key, schema ? await parseAt(schema, value, [key], []) : value)
  }
  return output
}

/** Returns none if the fields cannot be indexed. The check of the row reports that. */
function uniqueValuesIn(partition: Partition, fields: Doc): UniqueValue[] {
  try {
    return partition.uniqueValuesOf(fields)
  } catch {
    return []
  }
}

/** Returns for each row the item with its id or, if it has no id, with one of its unique values. */
export async function findUpsertTargets(
  { partitions, engine }: Collection,
  rows: readonly Row[],
  signal: AbortSignal,
): Promise<(Doc | null)[]> {
  const { first: partition, model } = partitions
  const rules = partition
    .storedDefinition()
    .indexes.filter(({ kind, state }) => kind === 'unique' && state === 'ready')
  const keys = [...new Set(rules.flatMap(({ paths }) => paths.map((path) => path.split('.')[0] as string)))]
  const ids: unknown[] = []
  const values: UniqueValue[][] = []
  for (const { data } of rows) {
    const id = model.declaresId ? (await parseKeys(model, data, ['id'])).id : data.id
    ids.push(id ?? data.id)
    values.push(data.id === undefined ? uniqueValuesIn(partition, await parseKeys(model, data, keys)) : [])
  }
  const owners = await partition.ownersOf(values.flat(), signal)
  const targets = ids
    .map((id, i) => id ?? values[i]?.map(({ key }) => owners.get(key)).find(Boolean))
    .map((id) => (typeof id === 'string' && canExist(id) ? id : ''))
  return getInPartitions(partitions, engine.deadline(signal), targets, { fields: 'stored' })
}

function mergeObject(branch: Branch, stored: Doc, given: Doc, mentioned: MentionedPaths): Doc {
  const doc = { ...given }
  const setsUndeclared = mentioned.some((path) => path.length === 0)
  for (const [key, old] of Object.entries(stored)) {
    const below = mentioned.filter((path) => path[0] === key).map((path) => path.slice(1))
    const value = own(given, key)
    if (value === undefined && below.length === 0) {
      if (!setsUndeclared || declaresKey(branch.variants, key)) put(doc, key, old)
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
  const isKnown = (key: string): boolean => branchesAt([branch], key).length > 0
  return isDoc(value) || Object.keys(doc).some(isKnown) ? doc : undefined
}

/** A field that the row does not mention stays, at any depth. So does an empty hidden or read-only one. */
export function mergeRow(model: Model, current: Doc, data: Doc, mentioned: MentionedPaths): Doc {
  const merged = mergeObject(itemBranchOf(model), withoutSystemKeys(current), data, mentioned)
  return withProtectedValues(model, merged, current)
}
