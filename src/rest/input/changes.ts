/**
 * Parses a body against the stored item. A read shows the schema's output, so parsing it again would hash a
 * hash. What a client sends back as it was shown is therefore kept, at any depth, and only the rest is input.
 */
import * as core from 'zod/v4/core'
import type { Problem } from '../../errors.js'
import { type Doc, isDoc, own, put } from '../../schema/documents.js'
import { parseAt } from '../../schema/validate.js'
import { definitionOf, type Schema, shapeOf } from '../../schema/zod-nodes.js'
import { MOST_PROBLEMS } from '../refusal.js'
import { fingerprint, isShownAs } from '../wire.js'
import { narrowToArray, narrowToObject, partOf, type Reading, readingsOf, sharedReading } from './readings.js'
import { keyProblem, type Path, type Review, report, revive } from './revive.js'

const ANY = new core.$ZodAny({ type: 'any' })

interface Change<T> {
  readonly given: T
  readonly stored: T
  readonly path: Path
  readonly review: Review
}

function schemaAt({ variants }: Reading, key: string | number): Schema {
  const parts = variants.flatMap((variant) => partOf(variant, key) ?? [])
  return parts.reduce((left, right) => new core.$ZodIntersection({ type: 'intersection', left, right }))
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

/** The output for each key that was given. */
export async function parseGiven(
  reading: Reading,
  { given, stored, path, review }: Change<Doc>,
): Promise<Doc> {
  const { problems } = review
  const output: Doc = {}
  for (const [key, value] of Object.entries(given)) {
    if (problems.length >= MOST_PROBLEMS) break
    const change = { given: value, stored: own(stored, key), path: [...path, key], review }
    const problem = keyProblem([reading], path, key, review)
    if (!problem) put(output, key, await parseChange(schemaAt(reading, key), change))
    // A stored field that the schema lacks may come back unchanged. A patch keeps a top-level one by itself.
    else if (!isShownAs(change.stored, value)) report(problems, change.path, problem)
    else if (path.length > 0) put(output, key, change.stored)
  }
  return output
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

function declaredKeys(variant: Schema): string[] {
  const def = definitionOf(variant)
  const exhaustive = def.type === 'record' && !('partial' in def && def.partial)
  return exhaustive ? Array.from(def.keyType._zod.values ?? [], String) : Object.keys(shapeOf(variant))
}

async function parseObject(reading: Reading, change: Change<Doc>): Promise<Doc> {
  const output = await parseGiven(reading, change)
  await addOmitted(
    reading,
    reading.variants.flatMap(declaredKeys),
    output,
    change.path,
    change.review.problems,
  )
  return output
}

async function parseArray(reading: Reading, change: Change<unknown[]>): Promise<unknown[]> {
  const { given, stored, path, review } = change
  const { problems } = review
  // An element stays the same element when others are added or removed before it.
  const shown = new Map(isTuple(reading) ? [] : stored.map((element) => [fingerprint(element), element]))
  const output: unknown[] = []
  for (const [i, value] of given.entries()) {
    if (problems.length >= MOST_PROBLEMS) break
    const same = shown.get(fingerprint(value))
    const element = { given: value, stored: same ?? stored[i], path: [...path, String(i)], review }
    output.push(await parseChange(schemaAt(reading, i), element))
  }
  return output
}

function isTuple({ variants }: Reading): boolean {
  return variants.some((variant) => definitionOf(variant).type === 'tuple')
}

async function parseChange(schema: Schema, change: Change<unknown>): Promise<unknown> {
  const { given, stored, path, review } = change
  const { problems } = review
  if (given !== undefined && isShownAs(stored, given)) return stored
  const readings = readingsOf(schema)
  const before = problems.length
  const whole = (reading: Reading, output: unknown): unknown =>
    problems.length > before ? undefined : checkContainer(reading, output, path, problems)

  if (isDoc(given) && isDoc(stored)) {
    const reading = sharedReading(narrowToObject(readings, stored), narrowToObject(readings, given))
    if (reading) return whole(reading, await parseObject(reading, { ...change, given, stored }))
  } else if (Array.isArray(given) && Array.isArray(stored)) {
    const lists = narrowToArray(readings)
    const reading = sharedReading(lists, lists)
    if (reading && (!isTuple(reading) || given.length === stored.length)) {
      return whole(reading, await parseArray(reading, { ...change, given, stored }))
    }
  }
  const input = revive(readings, given, path, review)
  return problems.length > before ? undefined : parseAt(schema, input, path, problems)
}
