/** Does what zod would do to an object or array as a whole, after its children have been parsed one by one. */

import type { Problem } from '../../errors.js'
import type { RecordKeys, Schema } from '../description.js'
import { childAt, mayBeOmitted, transforms } from '../description.js'
import { type Doc, isDoc, put } from '../documents.js'
import type { Segments } from '../object-paths.js'
import type { Branch } from '../readings.js'
import { ANY_SCHEMA, checksOnly, intersect, keysOnly } from '../zod/derive.js'
import { accepts, mayBeAsync, parseAt } from '../zod/parse.js'
import type { ValueChange } from './sender.js'
import { refuseAmbiguous } from './whole-values.js'

function passesOn({ recordKeys }: Schema, key: string | number): boolean {
  if (!recordKeys?.loose || mayBeAsync(recordKeys.schema)) return false
  return ![key, Number(key)].some((spelling) => accepts(recordKeys.schema, spelling))
}

export function schemaAt({ variants }: Branch, key: string | number): Schema {
  const parts = variants.flatMap((variant) =>
    passesOn(variant, key) ? ANY_SCHEMA : (childAt(variant, key) ?? []),
  )
  return parts.reduce(intersect)
}

/** Adds the defaults of the keys that were left out, and reports those that are required. */
export async function addOmitted(
  branch: Branch,
  keys: Iterable<string>,
  output: Doc,
  path: Segments,
  problems: Problem[],
): Promise<void> {
  for (const key of keys) {
    if (Object.hasOwn(output, key)) continue
    const schema = schemaAt(branch, key)
    const optional = mayBeOmitted(schema) && schema.optional
    const value = await parseAt(schema, undefined, [...path, key], optional ? [] : problems)
    if (value !== undefined) put(output, key, value)
  }
}

/**
 * Parses the keys of a record. If the key schema has a transform, the stored keys are output already and are skipped.
 */
async function parseKeys(
  schema: Schema,
  record: Doc,
  { stored, path, source }: ValueChange,
): Promise<unknown> {
  if (!isDoc(stored) || !transforms((schema.recordKeys as RecordKeys).schema))
    return parseAt(keysOnly(schema), record, path, source.problems)
  const [old, added] = [true, false].map((known) =>
    Object.fromEntries(Object.entries(record).filter(([key]) => Object.hasOwn(stored, key) === known)),
  )
  return { ...old, ...((await parseAt(keysOnly(schema), added, path, source.problems)) as Doc) }
}

/** Runs a branch's rules for the container as a whole: a record's keys, its size and its refinements. */
export async function checkContainer(
  { variants, wrappers }: Branch,
  container: unknown,
  change: ValueChange,
): Promise<unknown> {
  const { path, source } = change
  const before = source.problems.length
  let value = container
  for (const layer of [...variants, ...wrappers.toReversed()]) {
    if (layer.recordKeys) value = await parseKeys(layer, value as Doc, change)
    if (source.problems.length === before && (layer.refined || layer.overwrites.length > 0)) {
      const [rules, input] = [checksOnly(layer), value]
      value = await parseAt(rules, input, path, source.problems)
      // An `overwrite` of the whole item is meant for every write.
      if (path.length > 0 && value !== undefined && transforms(rules))
        await refuseAmbiguous(rules, change, input, value)
    }
    if (source.problems.length > before) break
  }
  return value
}
