/** Takes a changed value that code gives in the form in which it read it: as the schema's output. */
import * as core from 'zod/v4/core'
import { isDoc, kindOf } from '../documents.js'
import { guarded } from '../guarded.js'
import { mayBeOmitted } from '../omission.js'
import { readingsOf } from '../readings.js'
import { isCoercion } from '../transforms.js'
import { parseAt } from '../validate.js'
import { definitionOf, elementsOf, isCodec, isOpaque, layersOf, type Schema, shapeOf } from '../zod-nodes.js'
import { fitsOutput } from './ambiguity.js'
import { isSame } from './equality.js'

/** Encodes it and parses that, so the rules of both sides of the codec hold. Undefined if that fails. */
export async function throughCodec(schema: Schema, value: unknown): Promise<unknown> {
  if (value === undefined || !layersOf(schema, 'input').some(isCodec)) return undefined
  // zod throws where a transform inside or around the codec has no way back.
  const encoded = await core.safeEncodeAsync(guarded(schema), value).catch(() => undefined)
  return encoded?.success ? parseAt(schema, encoded.data, [], []) : undefined
}

/**
 * True if a codec's field had a value, and the new one, which is valid input, may as well have been worked out
 * from it. A number may have been even if it is not valid output, as after `price *= 0.9`.
 */
export async function mayBeCodecOutput(
  schema: Schema,
  value: unknown,
  parsed: unknown,
  stored: unknown,
): Promise<boolean> {
  if (kindOf(value) !== kindOf(stored) || isSame(parsed, value) || !layersOf(schema, 'input').some(isCodec))
    return false
  return typeof value === 'number' || isSame(await throughCodec(schema, value), value)
}

function hasTypeOf(variant: Schema, value: unknown): boolean {
  const { type } = definitionOf(variant)
  if (isOpaque(variant) || isCoercion(variant)) return true
  if (Array.isArray(value)) return elementsOf(variant) !== undefined
  if (value instanceof Date) return type === 'date'
  if (isDoc(value)) {
    const members = Object.entries(shapeOf(variant))
    return (
      type === 'record' || (type === 'object' && members.every(([k, m]) => mayBeOmitted(m) || k in value))
    )
  }
  const examples = type === 'template_literal' ? [''] : [...(variant._zod.values ?? [])]
  return type === typeof value || examples.some((example) => typeof example === typeof value)
}

/** For a transform with no way back: true if the value has the stored output's type, which is not the input's. */
export async function isOnlyOutput(schema: Schema, value: unknown, stored: unknown): Promise<boolean> {
  if (value === undefined || value === null || kindOf(value) !== kindOf(stored)) return false
  if (isDoc(value) && !Object.keys(value).some((key) => Object.hasOwn(stored as object, key))) return false
  const layers = layersOf(schema, 'input')
  const oneWay = layers.some((layer) => definitionOf(layer).type === 'pipe') && !layers.some(isCodec)
  const couldBeInput = (candidate: unknown): boolean =>
    readingsOf(schema).some(({ variants }) => variants.every((variant) => hasTypeOf(variant, candidate)))
  return oneWay && !couldBeInput(value) && !couldBeInput(stored) && fitsOutput(schema, value)
}
