/** Accepts a changed value that code gives as the schema's output, which is the form in which it read the value. */

import type { Schema } from '../description.js'
import { hasLayer, isOpaque, layersOf, mayBeOmitted } from '../description.js'
import { isDoc, kindOf } from '../documents.js'
import { readingsOf } from '../readings.js'
import { encodeAndParse } from '../zod/parse.js'
import { fitsOutput } from './ambiguity.js'
import { isSame } from './equality.js'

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

/**
 * For a transform that has no inverse: true if the value has the stored output's type, and the input has another
 * type.
 */
export async function isOnlyOutput(schema: Schema, value: unknown, stored: unknown): Promise<boolean> {
  if (value === undefined || value === null || kindOf(value) !== kindOf(stored)) return false
  if (isDoc(value) && !Object.keys(value).some((key) => Object.hasOwn(stored as object, key))) return false
  const oneWay = hasLayer(schema, 'input', 'pipe') && !hasCodec(schema)
  const couldBeInput = (candidate: unknown): boolean =>
    readingsOf(schema).some(({ variants }) => variants.every((variant) => hasTypeOf(variant, candidate)))
  return oneWay && !couldBeInput(value) && !couldBeInput(stored) && fitsOutput(schema, value)
}
