/** Judges stored data against a schema. Stored data is output, which a transform would not take as input. */
import { isDeepStrictEqual } from 'node:util'
import type { Problem } from '../errors.js'
import { type Doc, own, put } from './documents.js'
import type { Model } from './model.js'
import { parseAt, refineAt, withoutSystemKeys } from './validate.js'
import {
  definitionOf,
  elementsOf,
  layersOf,
  memberOf,
  otherKeysOf,
  type Schema,
  shapeOf,
} from './zod-nodes.js'

/** A recursive schema that is built afresh at each level has no end, so one this large is not judged. */
const MOST_SCHEMAS = 2000

const judged = new WeakMap<Schema, boolean>()

function findsTransform(root: Schema): boolean {
  const seen = new Set([root])
  for (const schema of seen) {
    for (const layer of layersOf(schema, 'input')) {
      const { type, checks = [] } = definitionOf(layer)
      if (type === 'pipe' || type === 'transform' || seen.size > MOST_SCHEMAS) return true
      if (checks.some((check) => check._zod.def.check === 'overwrite')) return true
      for (const inner of [
        ...Object.values(shapeOf(layer)),
        ...(elementsOf(layer) ?? []),
        otherKeysOf(layer),
      ]) {
        if (inner) seen.add(inner)
      }
    }
  }
  return false
}

export function transforms(schema: Schema): boolean {
  if (!judged.has(schema)) judged.set(schema, findsTransform(schema))
  return judged.get(schema) as boolean
}

/**
 * Parses `given`, a new version of `stored`, and adds to `problems`. A field that is unchanged is kept as it
 * is if its schema has a transform, or if the schema no longer has it.
 */
export async function fitStored(model: Model, stored: Doc, given: Doc, problems: Problem[]): Promise<Doc> {
  const fields: Doc = {}
  const known: Doc = {}
  const before = problems.length
  for (const key of new Set([...model.keys, ...Object.keys(withoutSystemKeys(given))])) {
    const schema = memberOf(model.schema, key)
    let value = own(given, key)
    const unchanged = value !== undefined && isDeepStrictEqual(value, own(stored, key))
    if (schema && !(unchanged && transforms(schema))) value = await parseAt(schema, value, [key], problems)
    else if (!unchanged && value !== undefined) problems.push([key, 'is not in the schema; remove it'])
    if (value === undefined) continue
    put(fields, key, value)
    if (schema) put(known, key, value)
  }
  if (problems.length === before)
    await refineAt(model.schema, model.declaresId ? { ...known, id: stored.id } : known, [], problems)
  return fields
}
