/** The ways in which a schema can take a value: one for each option of its unions. */

import type { Schema } from './description.js'
import { childAt, holdsKeys, isOpaque, mayBeOmitted } from './description.js'
import { type Doc, own } from './documents.js'
import { memoize } from './memoize.js'
import { asSchema } from './zod-nodes.js' // REMOVE

export interface Reading {
  /** The concrete types that the value must have; more than one under an intersection. */
  readonly variants: readonly Schema[]
  /** The wrappers, pipes and unions around them, outermost first. */
  readonly wrappers: readonly Schema[]
}

function combine(left: readonly Reading[], right: readonly Reading[]): Reading[] {
  return left.flatMap((a) =>
    right.map((b) => ({
      variants: [...a.variants, ...b.variants],
      wrappers: [...a.wrappers, ...b.wrappers],
    })),
  )
}

function expand(schema: Schema, around: readonly Schema[]): Reading[] {
  if (around.includes(schema)) return []
  const inner = schema.inner?.input?.map((part) => expand(part, [...around, schema]))
  if (!inner) return [{ variants: [schema], wrappers: around }]
  return schema.kind === 'intersection' ? inner.reduce(combine) : inner.flat()
}

export const readingsOf: (schema: any) => readonly Reading[] = memoize((s) => expand(asSchema(s), [])) // REMOVE: any, asSchema

/** The readings of one key or position; none when the schema has no place for it. */
export function readingsAt(readings: readonly Reading[], key: string | number): readonly Reading[] {
  const found = readings.flatMap(({ variants }) => {
    const parts = variants.flatMap((variant) => childAt(variant, key) ?? []).map(readingsOf)
    return parts.length > 0 ? parts.reduce(combine) : []
  })
  return readings.length > 1 ? [...new Set(found)] : found
}

function hasTags(doc: Doc, { variants }: Reading): boolean {
  return variants.every((variant) =>
    Object.entries(variant.tags).every(
      ([key, values]) => !Object.hasOwn(doc, key) || values.has(own(doc, key) as string),
    ),
  )
}

function hasRequired(doc: Doc, { variants }: Reading): boolean {
  return variants.every((variant) =>
    Object.entries(variant.members).every(([key, member]) => mayBeOmitted(member) || Object.hasOwn(doc, key)),
  )
}

function knowsKeys(doc: Doc, { variants }: Reading): boolean {
  return Object.keys(doc).every((key) => variants.some((variant) => childAt(variant, key)))
}

/** The readings that an object could have. Where none fits it, the nearest, so that errors come from those. */
export function narrowToObject(readings: readonly Reading[], doc: Doc): readonly Reading[] {
  let left = readings.filter(({ variants }) => variants.every(holdsKeys))
  for (const fits of [hasTags, hasRequired, knowsKeys]) {
    if (left.length < 2) break
    const fitting = left.filter((reading) => fits(doc, reading))
    if (fitting.length > 0) left = fitting
  }
  const [first] = left
  if (!first || left.length === 1 || knowsKeys(doc, first)) return left
  // Its keys come from several options, and zod would drop all but those of the first.
  return hasTags(doc, first) ? [first] : left
}

/** The reading that the old and the new value share, if its output is made of the outputs of its parts. */
export function sharedReading(before: readonly Reading[], after: readonly Reading[]): Reading | undefined {
  const [reading] = after
  if (!reading || after.length > 1 || !before.includes(reading)) return undefined
  const types = [...reading.wrappers, ...reading.variants].map((layer) => layer.kind)
  return types.some((type) => ['pipe', 'transform', 'custom'].includes(type)) ? undefined : reading
}

/** The reading of a stored object that some of its fields, given anew, go on with. */
export function continuedReading(readings: readonly Reading[], stored: Doc, part: Doc): Reading | undefined {
  const before = narrowToObject(readings, stored)
  return sharedReading(
    before,
    before.filter((reading) => hasTags(part, reading) && knowsKeys(part, reading)),
  )
}

export function narrowToArray(readings: readonly Reading[]): readonly Reading[] {
  return readings.filter(({ variants }) => variants.every((v) => v.elements ?? isOpaque(v)))
}

/** Gives the readings of each position of an array. They are worked out once, unless it may be a tuple. */
export function elementReadings(readings: readonly Reading[]): (position: number) => readonly Reading[] {
  const lists = narrowToArray(readings)
  const tuple = lists.some(({ variants }) => variants.some((variant) => variant.kind === 'tuple'))
  const shared = readingsAt(lists, 0)
  return (position) => (tuple ? readingsAt(lists, position) : shared)
}
