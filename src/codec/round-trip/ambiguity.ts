/** Decides whether a value that comes back is the schema's input, its output, or could be either. */

import { branchesOf } from '../../schema/branches.js'
import {
  hasLayer,
  isOpaque,
  layersOf,
  mayBeOmitted,
  outputSchemaOf,
  type Schema,
} from '../../schema/description.js'
import { isDoc, kindOf, own } from '../../schema/values/documents.js'
import { type KeyPath, valueAlong } from '../../schema/values/object-paths.js'
import { encodeAndParse, parseAt } from '../../schema/zod/parse.js'
import { isSame, isSameAsJson } from './equality.js'

/** A place where the schema's output differs from its input. */
export interface Difference {
  readonly steps: KeyPath
  readonly input: unknown
  /** Undefined for a key that the schema has dropped. */
  readonly output: unknown
}

export function* differences(input: unknown, output: unknown, steps: KeyPath = []): Generator<Difference> {
  if (input === output || input === undefined) return
  if (Array.isArray(input) && Array.isArray(output)) {
    for (const [i, element] of input.entries()) yield* differences(element, output[i], [...steps, i])
  } else if (isDoc(input) && isDoc(output)) {
    for (const key of Object.keys(input)) yield* differences(input[key], own(output, key), [...steps, key])
  } else if (!isSameAsJson(output, input)) yield { steps, input, output }
}

/** True if the input has the type of the output, or the type that the output has in JSON. */
function looksLikeOutput({ input, output }: Difference): boolean {
  if (typeof input === 'string' && typeof output === 'bigint') return /^-?\d+$/.test(input)
  if (typeof input === 'string' && output instanceof Date) return new Date(input).toJSON() === input
  return kindOf(input) === kindOf(output)
}

/** False if the schema declares its output, as a codec or a pipe does, and the value does not fit it. */
async function fitsOutput(schema: Schema, value: unknown): Promise<boolean> {
  const output = outputSchemaOf(schema)
  return !output || (await attempt(output, value)) !== undefined
}

/** Returns undefined if the schema refuses the value, or if a transform throws on it. */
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
    .filter((place) => !isSameAsJson(place.output, valueAlong(again, place.steps)))
    .map(({ steps }) => steps)
}

function hasCodec(schema: Schema): boolean {
  return layersOf(schema, 'input').some((layer) => layer.codec)
}

/** Parses a value as a codec's output. Undefined if the schema has no codec, or refuses the value. */
export async function throughCodec(schema: Schema, value: unknown): Promise<unknown> {
  return value !== undefined && hasCodec(schema) ? encodeAndParse(schema, value) : undefined
}

/**
 * True if a codec's new value is valid input, but may also have been computed from the stored output. A number may
 * have been even if it is not valid output, as after `price *= 0.9`.
 */
export async function mayBeCodecOutput(
  schema: Schema,
  value: unknown,
  parsed: unknown,
  stored: unknown,
): Promise<boolean> {
  if (kindOf(value) !== kindOf(stored) || isSame(parsed, value) || !hasCodec(schema)) return false
  return typeof value === 'number' || isSame(await throughCodec(schema, value), value)
}

function hasTypeOf(variant: Schema, value: unknown): boolean {
  if (isOpaque(variant) || variant.coerced) return true
  if (Array.isArray(value)) return variant.elements !== undefined
  if (value instanceof Date) return variant.type === 'date'
  if (isDoc(value)) {
    const members = Object.entries(variant.members)
    return variant.type === 'object' && members.every(([k, m]) => mayBeOmitted(m) || k in value)
  }
  const examples = variant.template ? [''] : [...(variant.values ?? [])]
  return variant.kind === typeof value || examples.some((example) => typeof example === typeof value)
}

/** For a one-way transform: true if the value has the stored output's type, and the input has another type. */
export async function isOnlyOutput(schema: Schema, value: unknown, stored: unknown): Promise<boolean> {
  if (value === undefined || value === null || kindOf(value) !== kindOf(stored)) return false
  if (isDoc(value) && !Object.keys(value).some((key) => Object.hasOwn(stored as object, key))) return false
  const oneWay = hasLayer(schema, 'input', 'pipe') && !hasCodec(schema)
  const couldBeInput = (candidate: unknown): boolean =>
    branchesOf(schema).some(({ variants }) => variants.every((variant) => hasTypeOf(variant, candidate)))
  return oneWay && !couldBeInput(value) && !couldBeInput(stored) && fitsOutput(schema, value)
}
