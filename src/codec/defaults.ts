/** Finds the fields that have a default, at any depth, and the places where a stored item lacks one. */

import type { Problem } from '../errors.js'
import { hasLayer, isOpaque, namedMembersOf, type Schema, variantsOf } from '../schema/description.js'
import { memoize } from '../schema/memoize.js'
import type { Model } from '../schema/model/model.js'
import { type Doc, own, put } from '../schema/values/documents.js'
import { parseAt } from '../schema/zod/parse.js'
import { dottedPath, isOption, keysAt, listedTexts, nestedSchemasOf, type PathStep } from './path-steps.js'
import { fromStoredJson, toStoredJson } from './tagged-json.js'

/** A top-level field or, with `inside`, a field somewhere within it. */
export interface DefaultPath {
  readonly key: string
  readonly inside?: readonly PathStep[] | undefined
}

export interface DefaultedField extends DefaultPath {
  readonly schema: Schema
}

/** A place in one item where a field that has a default is missing. */
export interface MissingField {
  readonly path: readonly string[]
  readonly schema: Schema
  /** The object or tuple that lacks the field. */
  readonly holder: Doc
}

/** A recursive schema that is built afresh at each level has no end. These limits stop the search in one field. */
const MAX_SCHEMAS = 500
const MAX_STEPS = 32
/** Matches a date, or a number as large as a Unix time. Such a default may be a clock, even if two calls agree. */
const TIME_LIKE = /\d{4}-\d\d-\d\d|(?<![.\d])\d{10}/

/** Returns a text that two paths share only if they are the same. */
export function defaultPathId({ key, inside }: DefaultPath): string {
  return inside ? JSON.stringify([key, ...inside]) : key
}

export function dottedDefaultPath({ key, inside = [] }: DefaultPath): string {
  return dottedPath([key, ...inside])
}

function hasDefault(step: PathStep, schema: Schema): boolean {
  return typeof step !== 'object' && hasLayer(schema, 'input', 'default', 'prefault')
}

/** A field of a recursive schema is listed once, where it first occurs. */
function defaultsWithin(key: string, schema: Schema): DefaultedField[] {
  const found: DefaultedField[] = hasDefault(key, schema) ? [{ key, schema }] : []
  const queue = [{ schema, steps: [] as PathStep[], above: [] as Schema[] }]
  for (const { schema, steps, above } of queue) {
    for (const part of nestedSchemasOf(schema)) {
      if (above.includes(part.schema)) continue
      const inside = [...steps, part.step]
      if (hasDefault(part.step, part.schema)) found.push({ key, inside, schema: part.schema })
      if (queue.length < MAX_SCHEMAS && inside.length < MAX_STEPS && nestedSchemasOf(part.schema).length > 0)
        queue.push({ schema: part.schema, steps: inside, above: [...above, part.schema] })
    }
  }
  return found
}

export const defaultedFields: (model: Model) => readonly DefaultedField[] = memoize(({ schema, keys }) => {
  const all = keys.flatMap((key) => defaultsWithin(key, schema.members[key] as Schema))
  return [...new Map(all.map((field) => [defaultPathId(field), field])).values()]
})

/** The top-level fields that have a default, or hold one. */
export function keysWithDefaults(model: Model): string[] {
  return [...new Set(defaultedFields(model).map(({ key }) => key))]
}

/** Returns a copy of a default, which the caller may change. Undefined if the schema refuses its own default. */
export async function defaultOf(schema: Schema, path: readonly string[]): Promise<unknown> {
  const problems: Problem[] = []
  const value = await parseAt(schema, undefined, path, problems)
  if (value === undefined || problems.length > 0) return undefined
  return fromStoredJson(toStoredJson(value, path.join('.')))
}

/** Returns the stored text of a constant default. zod does not say which are, so two calls are compared. */
export async function constantText({ key, schema }: DefaultedField): Promise<string | undefined> {
  const values = [await defaultOf(schema, [key]), await defaultOf(schema, [key])]
  const [text, again] = values.map((value) => (value === undefined ? undefined : toStoredJson(value, key)))
  return text === again && !TIME_LIKE.test(text ?? '') ? text : undefined
}

function* missingAt(
  holder: unknown,
  step: PathStep,
  schema: Schema,
  above: string[],
): Generator<MissingField> {
  if (isOption(holder, step))
    for (const part of nestedSchemasOf(schema)) yield* missingAt(holder, part.step, part.schema, above)
  for (const key of keysAt(holder, step).map(String)) {
    const path = [...above, key]
    if (own(holder as Doc, key) === undefined && hasDefault(step, schema))
      yield { path, schema, holder: holder as Doc }
    const value = own(holder as Doc, key)
    if (typeof value !== 'object' || value === null) continue
    for (const part of nestedSchemasOf(schema)) yield* missingAt(value, part.step, part.schema, path)
  }
}

/**
 * Yields the defaulted fields that an item lacks, in and below these top-level fields. The search enters a missing
 * object only if the caller adds that object to the item when it is yielded.
 */
export function* missingFields(model: Model, item: Doc, keys: Iterable<string>): Generator<MissingField> {
  for (const key of keys) yield* missingAt(item, key, model.schema.members[key] as Schema, [])
}

/** Returns the top-level fields in which an item lacks a default. Each is a copy with its defaults filled in. */
export async function fillDefaults(
  model: Model,
  item: Doc,
  keys: readonly string[] = keysWithDefaults(model),
): Promise<Doc> {
  const copy = structuredClone(Object.fromEntries(keys.map((key) => [key, own(item, key)])))
  const fields: Doc = {}
  for (const { path, schema, holder } of missingFields(model, copy, keys)) {
    const value = await defaultOf(schema, path)
    if (value === undefined) continue
    put(holder, path.at(-1) as string, value)
    put(fields, path[0] as string, own(copy, path[0] as string))
  }
  return fields
}

/** True if the schema describes the value that these steps lead to. */
function declares(schema: Schema, [step, ...rest]: readonly PathStep[]): boolean {
  if (step === undefined) return true
  return variantsOf(schema, 'output').some((variant) => {
    const named = namedMembersOf(variant)
    const below = (parts: readonly (Schema | undefined)[] = []): boolean =>
      parts.some((part) => part && declares(part, rest))
    if (isOpaque(variant)) return true
    if (typeof step === 'string') {
      if (Object.hasOwn(named, step)) return below([named[step]])
      return variant.kind === 'record'
    }
    if (typeof step === 'number')
      return below([variant.kind === 'array' ? variant.rest : variant.elements?.[step]])
    if ('from' in step) return below(variant.elements)
    if ('except' in step) return below([...Object.values(named), variant.otherKeys])
    const mayPass = step.when.every(({ key, values }) => {
      const allowed = Object.hasOwn(named, key) ? listedTexts(named[key]) : undefined
      return !values || !allowed || allowed.some((value) => values.includes(value))
    })
    return mayPass && below([variant])
  })
}

/** Returns the fields that the schema does not know, and that its writes would therefore leave out. */
export function undeclaredIn<T extends DefaultPath>(model: Model, fields: readonly T[]): T[] {
  return fields.filter(({ key, inside = [] }) => !declares(model.schema, [key, ...inside]))
}
