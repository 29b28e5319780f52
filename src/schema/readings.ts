/** The ways in which a schema can take a value: one for each option of its unions. */
import { type Doc, own } from './documents.js'
import { mayBeOmitted } from './omission.js'
import {
  definitionOf,
  elementsOf,
  holdsKeys,
  innerSchemas,
  isOpaque,
  memberOf,
  type Schema,
  shapeOf,
} from './zod-nodes.js'

export interface Reading {
  /** The concrete types that the value must have; more than one under an intersection. */
  readonly variants: readonly Schema[]
  /** The wrappers, pipes and unions around them, outermost first. */
  readonly wrappers: readonly Schema[]
}

const known = new WeakMap<Schema, readonly Reading[]>()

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
  const inner = innerSchemas(schema, 'input')?.map((part) => expand(part, [...around, schema]))
  if (!inner) return [{ variants: [schema], wrappers: around }]
  return definitionOf(schema).type === 'intersection' ? inner.reduce(combine) : inner.flat()
}

export function readingsOf(schema: Schema): readonly Reading[] {
  const readings = known.get(schema) ?? expand(schema, [])
  known.set(schema, readings)
  return readings
}

/** The schema of an object's key or an array's position. What is inside an opaque value is opaque too. */
export function partOf(variant: Schema, key: string | number): Schema | undefined {
  if (isOpaque(variant)) return variant
  if (typeof key === 'string') return memberOf(variant, key)
  const def = definitionOf(variant)
  return def.type === 'tuple' ? (def.items[key] ?? def.rest ?? undefined) : elementsOf(variant)?.[0]
}

/** The readings of one key or position; none when the schema has no place for it. */
export function readingsAt(readings: readonly Reading[], key: string | number): readonly Reading[] {
  const found = readings.flatMap(({ variants }) => {
    const parts = variants.flatMap((variant) => partOf(variant, key) ?? []).map(readingsOf)
    return parts.length > 0 ? parts.reduce(combine) : []
  })
  return readings.length > 1 ? [...new Set(found)] : found
}

function hasTags(doc: Doc, { variants }: Reading): boolean {
  return variants.every((variant) =>
    Object.entries(variant._zod.propValues ?? {}).every(
      ([key, values]) => !Object.hasOwn(doc, key) || values.has(own(doc, key) as string),
    ),
  )
}

function hasRequired(doc: Doc, { variants }: Reading): boolean {
  return variants.every((variant) =>
    Object.entries(shapeOf(variant)).every(
      ([key, member]) => mayBeOmitted(member) || Object.hasOwn(doc, key),
    ),
  )
}

function knowsKeys(doc: Doc, { variants }: Reading): boolean {
  return Object.keys(doc).every((key) => variants.some((variant) => partOf(variant, key)))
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
  const types = [...reading.wrappers, ...reading.variants].map((layer) => definitionOf(layer).type)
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
  return readings.filter(({ variants }) => variants.every((v) => elementsOf(v) ?? isOpaque(v)))
}

/** Gives the readings of each position of an array. They are worked out once, unless it may be a tuple. */
export function elementReadings(readings: readonly Reading[]): (position: number) => readonly Reading[] {
  const lists = narrowToArray(readings)
  const tuple = lists.some(({ variants }) =>
    variants.some((variant) => definitionOf(variant).type === 'tuple'),
  )
  const shared = readingsAt(lists, 0)
  return (position) => (tuple ? readingsAt(lists, position) : shared)
}
