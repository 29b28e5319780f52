/** Finds the values that could be either input or stored output, where the two would be stored differently. */

import type { Schema } from '../description.js'
import { outputSchemaOf } from '../description.js'
import { isDoc, kindOf, own } from '../documents.js'
import { parseAt } from '../zod/parse.js'
import { isShownAs } from './equality.js'

/** Keys of objects, and positions in arrays. */
export type KeyPath = readonly (string | number)[]

/** A place where the schema's output differs from its input. */
export interface Difference {
  readonly steps: KeyPath
  readonly input: unknown
  /** Undefined for a key that the schema has dropped. */
  readonly output: unknown
}

export function valueAlong(value: unknown, steps: KeyPath): unknown {
  return steps.reduce((holder: unknown, step) => {
    if (typeof step === 'number') return Array.isArray(holder) ? holder[step] : undefined
    return isDoc(holder) ? own(holder, step) : undefined
  }, value)
}

export function* differences(input: unknown, output: unknown, steps: KeyPath = []): Generator<Difference> {
  if (input === output || input === undefined) return
  if (Array.isArray(input) && Array.isArray(output)) {
    for (const [i, element] of input.entries()) yield* differences(element, output[i], [...steps, i])
  } else if (isDoc(input) && isDoc(output)) {
    for (const key of Object.keys(input)) yield* differences(input[key], own(output, key), [...steps, key])
  } else if (!isShownAs(output, input)) yield { steps, input, output }
}

/** True if the input has the type of the output, or the type that the output has in JSON. */
function looksLikeOutput({ input, output }: Difference): boolean {
  if (typeof input === 'string' && typeof output === 'bigint') return /^-?\d+$/.test(input)
  if (typeof input === 'string' && output instanceof Date) return new Date(input).toJSON() === input
  return kindOf(input) === kindOf(output)
}

/** False if the schema declares its output, as a codec or a pipe does, and the value does not fit it. */
export async function fitsOutput(schema: Schema, value: unknown): Promise<boolean> {
  const output = outputSchemaOf(schema)
  return !output || (await attempt(output, value)) !== undefined
}

/**
 * Returns undefined if the schema refuses the value, or throws. A transform may throw on a value that it was not
 * written for.
 */
function attempt(schema: Schema, value: unknown): Promise<unknown> {
  return parseAt(schema, value, [], []).catch(() => undefined)
}

/**
 * Returns the paths where the schema has changed a value that `mayBeStored`. An idempotent change, such as `trim` or
 * `sort`, is harmless for both input and output, and is left out.
 */
export async function ambiguities(
  schema: Schema,
  input: unknown,
  output: unknown,
  mayBeStored: (difference: Difference) => boolean,
): Promise<KeyPath[]> {
  const found = [...differences(input, output)].filter(
    (place) => looksLikeOutput(place) && mayBeStored(place),
  )
  if (found.length === 0) return []
  const scalar = typeof input === typeof output && found[0]?.steps.length === 0
  if (scalar && !(await fitsOutput(schema, input))) return []
  const again = await attempt(schema, structuredClone(output))
  return found
    .filter((place) => !isShownAs(place.output, valueAlong(again, place.steps)))
    .map(({ steps }) => steps)
}
