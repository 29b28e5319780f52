/** Validates stored data against a schema. Stored data is output, which a transform may not take as input. */

import type { Problem } from '../errors.js'
import { memberOf, transforms } from '../schema/description.js'
import type { Model } from '../schema/model/model.js'
import { withoutSystemKeys } from '../schema/validate.js'
import { type Doc, own, put } from '../schema/values/documents.js'
import { parseAt, refineAt, UNKNOWN_KEY } from '../schema/zod/parse.js'
import { Candidates } from './round-trip/candidates.js'
import { isSame } from './round-trip/equality.js'
import { functionSource, possibleOutputsIn } from './round-trip/item-copies.js'
import { changeAt, itemChange, parseChange } from './round-trip/parse-change.js'
import { withUndeclared } from './round-trip/undeclared.js'

/**
 * Parses `given`, a new version of `stored`, and adds to `problems`. Unlike other writes, it also checks an unchanged
 * field, unless the field has a transform. A field that the schema lacks stays if it is unchanged.
 */
export async function checkStoredItem(
  model: Model,
  stored: Doc,
  given: Doc,
  problems: Problem[],
): Promise<Doc> {
  const fields: Doc = {}
  const known: Doc = {}
  const before = problems.length
  const source = { ...functionSource(problems, possibleOutputsIn(given, stored)), checksUnchanged: true }
  const change = itemChange(model.schema, given, stored, source)
  for (const key of new Set([...model.keys, ...Object.keys(withoutSystemKeys(given))])) {
    const schema = memberOf(model.schema, key)
    const [input, old] = [own(given, key), own(stored, key)]
    let value = input
    if (!schema) {
      if (input !== undefined && !isSame(old, input)) problems.push([key, UNKNOWN_KEY])
    } else if (transforms(schema)) {
      if (input === undefined || !isSame(old, input)) value = await parseChange(schema, changeAt(change, key))
    } else {
      const output = await parseAt(schema, input, [key], problems)
      value = withUndeclared([schema], input, output, new Candidates([old]))
    }
    if (value === undefined) continue
    put(fields, key, value)
    if (schema) put(known, key, value)
  }
  if (problems.length === before)
    await refineAt(model.schema, model.declaresId ? { ...known, id: stored.id } : known, [], problems)
  return fields
}
