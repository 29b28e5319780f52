/** Paths into a stored value that follow its schema through keys, elements and the options of a union. */

import {
  declaresOptionalInput,
  isOpaque,
  namedMembersOf,
  type Schema,
  variantsOf,
} from '../schema/description.js'
import { memoize } from '../schema/memoize.js'
import { isDoc, own } from '../schema/values/documents.js'
import { toStoredJson } from './tagged-json.js'

/** Tests that an object has this key and, if `values` is given, one of those stored JSON texts there. */
export interface KeyTest {
  readonly key: string
  readonly values?: readonly string[]
}

/** One step from a value to some of the values inside it. The catalogue stores steps, so this is stored format. */
export type PathStep =
  /** A key of an object, or a position in a tuple. */
  | string
  | number
  /** Every element of an array from this position on. */
  | { readonly from: number }
  /** Every key of an object but these. */
  | { readonly except: readonly string[] }
  /** The object itself, if it passes every test: one option of a union. */
  | { readonly when: readonly KeyTest[] }

export interface NestedSchema {
  readonly step: PathStep
  readonly schema: Schema
}

/** Returns the stored text of each value of a schema. Undefined unless the schema is made of literals and enums. */
export function listedTexts(schema: Schema | undefined): string[] | undefined {
  const lists = schema ? variantsOf(schema, 'output').map((variant) => variant.values) : [undefined]
  if (lists.includes(undefined)) return undefined
  const values = lists.flatMap((list) => [...(list ?? [])]).filter((value) => value !== undefined)
  return values.map((value) => toStoredJson(value, ''))
}

function containerOf(variant: Schema): string | undefined {
  return isOpaque(variant) ? 'any' : ['object', 'array'].find((type) => type === variant.type)
}

/** Returns a test that the output of `option` can pass and the output of `rival` cannot. */
function testAgainst(option: Schema, rival: Schema): KeyTest | undefined {
  const [ours, theirs] = [option.members, rival.members]
  for (const key of Object.keys(ours)) {
    const [values, others] = [ours, theirs].map((shape) => listedTexts(own(shape, key) as Schema))
    if (values && others && !values.some((value) => others.includes(value))) return { key, values }
  }
  if (rival.kind !== 'object' || rival.otherKeys) return undefined
  const key = Object.keys(ours).find(
    (key) => !declaresOptionalInput(ours[key] as Schema) && !Object.hasOwn(theirs, key),
  )
  return key === undefined ? undefined : { key }
}

/** An option is left out if its values cannot be told from those of another. */
function optionsOf(union: Schema): NestedSchema[] {
  const options = variantsOf(union, 'output').filter(containerOf)
  return options.flatMap((option) => {
    const tests = options
      .filter((rival) => rival !== option && ['any', containerOf(option)].includes(containerOf(rival)))
      .map((rival) => testAgainst(option, rival))
    if (tests.includes(undefined)) return []
    const when = [...new Map(tests.map((test) => [JSON.stringify(test), test as KeyTest])).values()]
    return { step: { when }, schema: option }
  })
}

/** Returns the schemas one step down. A transform's output has none, since the schema does not describe it. */
export const nestedSchemasOf: (schema: Schema) => readonly NestedSchema[] = memoize(
  (schema): NestedSchema[] => {
    const { kind, inner, elements, items, otherKeys } = schema
    if (kind === 'union') return optionsOf(schema)
    if (inner) return inner.output.flatMap(nestedSchemasOf)
    if (elements)
      return elements.map((element, i) => ({ step: i < items.length ? i : { from: i }, schema: element }))
    const named = namedMembersOf(schema)
    const rest = otherKeys ? [{ step: { except: Object.keys(named) }, schema: otherKeys }] : []
    return [...Object.entries(named).map(([step, member]) => ({ step, schema: member })), ...rest]
  },
)

/** Returns the keys or positions of a value that a step leads to. A named one may be missing from the value. */
export function keysAt(value: unknown, step: PathStep): (string | number)[] {
  if (typeof step === 'string') return isDoc(value) ? [step] : []
  if (typeof step === 'number') return Array.isArray(value) && step <= value.length ? [step] : []
  if ('from' in step) return Array.isArray(value) ? [...value.keys()].slice(step.from) : []
  return 'except' in step && isDoc(value) ? Object.keys(value).filter((k) => !step.except.includes(k)) : []
}

/** True if the step picks an option of a union, and the value is of that option. */
export function isOption(value: unknown, step: PathStep): boolean {
  if (typeof step !== 'object' || !('when' in step)) return false
  return step.when.every(({ key, values }) => {
    const found = isDoc(value) ? own(value, key) : undefined
    return found !== undefined && (!values || values.includes(toStoredJson(found, key)))
  })
}

/** Returns a path as options and messages write it. Arrays and unions do not show, and a record's keys are `*`. */
export function dottedPath(steps: readonly PathStep[]): string {
  return steps.flatMap((step) => (typeof step !== 'object' ? step : 'except' in step ? '*' : [])).join('.')
}
