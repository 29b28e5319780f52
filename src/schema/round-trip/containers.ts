/** What zod does to an object or array as a whole, for one whose parts have been parsed one by one. */
import * as core from 'zod/v4/core'
import type { Problem } from '../../errors.js'
import { type Doc, put } from '../documents.js'
import { partOf, type Reading } from '../readings.js'
import { type Path, parseAt } from '../validate.js'
import { definitionOf, type Schema, shapeOf } from '../zod-nodes.js'

const ANY = new core.$ZodAny({ type: 'any' })

export function schemaAt({ variants }: Reading, key: string | number): Schema {
  const parts = variants.flatMap((variant) => partOf(variant, key) ?? [])
  return parts.reduce((left, right) => new core.$ZodIntersection({ type: 'intersection', left, right }))
}

export function declaredKeys(variant: Schema): string[] {
  const def = definitionOf(variant)
  const exhaustive = def.type === 'record' && !('partial' in def && def.partial)
  return exhaustive ? Array.from(def.keyType._zod.values ?? [], String) : Object.keys(shapeOf(variant))
}

/** Adds the defaults of the keys that were left out, and reports those that are required. */
export async function addOmitted(
  reading: Reading,
  keys: Iterable<string>,
  output: Doc,
  path: Path,
  problems: Problem[],
): Promise<void> {
  for (const key of keys) {
    if (Object.hasOwn(output, key)) continue
    const schema = schemaAt(reading, key)
    const optional = schema._zod.optin && schema._zod.optout
    const value = await parseAt(schema, undefined, [...path, key], optional ? [] : problems)
    if (value !== undefined) put(output, key, value)
  }
}

/** Runs what a reading says about a container as a whole: its size, a record's keys, its refinements. */
export async function checkContainer(
  { variants, wrappers }: Reading,
  container: unknown,
  path: Path,
  problems: Problem[],
): Promise<unknown> {
  let value = container
  for (const layer of [...variants, ...wrappers.toReversed()]) {
    const def = definitionOf(layer)
    const before = problems.length
    if (def.type === 'record') {
      value = await parseAt(new core.$ZodRecord({ ...def, valueType: ANY }), value, path, problems)
    } else if (def.checks?.length) {
      value = await parseAt(new core.$ZodAny({ type: 'any', checks: def.checks }), value, path, problems)
    }
    if (problems.length > before) break
  }
  return value
}
