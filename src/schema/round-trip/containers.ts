/** What zod does to an object or array as a whole, for one whose parts have been parsed one by one. */
import * as core from 'zod/v4/core'
import type { Problem } from '../../errors.js'
import { mayBeAsync } from '../asynchrony.js'
import { type Doc, isDoc, put } from '../documents.js'
import { guarded } from '../guarded.js'
import { mayBeOmitted } from '../omission.js'
import { partOf, type Reading } from '../readings.js'
import { transforms } from '../transforms.js'
import { type Path, parseAt } from '../validate.js'
import { definitionOf, isLooseRecord, type Schema } from '../zod-nodes.js'
import type { Change } from './sender.js'
import { refuseAmbiguous } from './whole-values.js'

const ANY = new core.$ZodAny({ type: 'any' })

function passesOn(variant: Schema, key: string | number): boolean {
  const def = definitionOf(variant)
  if (def.type !== 'record' || !isLooseRecord(def) || mayBeAsync(def.keyType)) return false
  return ![key, Number(key)].some((spelling) => core.safeParse(guarded(def.keyType), spelling).success)
}

export function schemaAt({ variants }: Reading, key: string | number): Schema {
  const parts = variants.flatMap((variant) => (passesOn(variant, key) ? ANY : (partOf(variant, key) ?? [])))
  return parts.reduce((left, right) => new core.$ZodIntersection({ type: 'intersection', left, right }))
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
    const optional = mayBeOmitted(schema) && schema._zod.optout
    const value = await parseAt(schema, undefined, [...path, key], optional ? [] : problems)
    if (value !== undefined) put(output, key, value)
  }
}

/** Parses the keys of a record. With a transform, those that are stored are its output already. */
async function parseKeys(
  def: core.$ZodRecordDef,
  record: Doc,
  { stored, path, sender }: Change,
): Promise<unknown> {
  const keysOnly = new core.$ZodRecord({ ...def, valueType: ANY, checks: [] })
  if (!isDoc(stored) || !transforms(def.keyType)) return parseAt(keysOnly, record, path, sender.problems)
  const [old, added] = [true, false].map((known) =>
    Object.fromEntries(Object.entries(record).filter(([key]) => Object.hasOwn(stored, key) === known)),
  )
  return { ...old, ...((await parseAt(keysOnly, added, path, sender.problems)) as Doc) }
}

/** Runs what a reading says about a container as a whole: a record's keys, its size, its refinements. */
export async function checkContainer(
  { variants, wrappers }: Reading,
  container: unknown,
  change: Change,
): Promise<unknown> {
  const { path, sender } = change
  const before = sender.problems.length
  let value = container
  for (const layer of [...variants, ...wrappers.toReversed()]) {
    const def = definitionOf(layer)
    if (def.type === 'record') value = await parseKeys(def, value as Doc, change)
    if (sender.problems.length === before && def.checks?.length) {
      const [rules, input] = [new core.$ZodAny({ type: 'any', checks: def.checks }), value]
      value = await parseAt(rules, input, path, sender.problems)
      // An `overwrite` of the whole item is meant for every write.
      if (path.length > 0 && value !== undefined && transforms(rules))
        await refuseAmbiguous(rules, change, input, value)
    }
    if (sender.problems.length > before) break
  }
  return value
}
