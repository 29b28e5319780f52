/** The parts of a stored value, as its schema lays them out: keys, elements, and the options of a union. */

import { toStoredJson } from '../codec/tagged-json.js'
import type { Schema } from './description.js'
import { declaresOptionalInput, isOpaque, namedMembersOf, variantsOf } from './description.js'
import { isDoc, own } from './documents.js'
import { memoize } from './memoize.js'

/** The object has this key and, if `values` is given, one of them there. Values are stored JSON text. */
export interface KeyTest {
  readonly key: string
  readonly values?: readonly string[]
}

/** One step from a value to some of its parts. The catalogue stores these, so this is stored format. */
export type Step =
  /** A key of an object, or a position in a tuple. */
  | string
  | number
  /** Every element of an array from this position on. */
  | { readonly from: number }
  /** Every key of an object but these. */
  | { readonly except: readonly string[] }
  /** The object itself, if it passes every test: one option of a union. */
  | { readonly when: readonly KeyTest[] }

export interface Part {
  readonly step: Step
  readonly schema: Schema
}

/** Undefined unless the schema is made of literals and enums. */
export function listedTexts(schema: Schema | undefined): string[] | undefined {
  const lists = schema ? variantsOf(schema, 'output').map((variant) => variant.values) : [undefined]
  if (lists.includes(undefined)) return undefined
  const values = lists.flatMap((list) => [...(list ?? [])]).filter((value) => value !== undefined)
  return values.map((value) => toStoredJson(value, ''))
}

function containerOf(variant: Schema): string | undefined {
  return isOpaque(variant) ? 'any' : ['object', 'array'].find((type) => type === variant.type)
}

/** A test that the output of `option` can pass, and that of `rival` cannot. */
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

/** An option whose values cannot be told from those of another is left out. */
function optionsOf(union: Schema): Part[] {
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

/** What a transform gives has no parts, since the schema does not describe it. */
export const partsOf: (schema: Schema) => readonly Part[] = memoize((schema): Part[] => {
  const { kind, inner, elements, items, otherKeys } = schema
  if (kind === 'union') return optionsOf(schema)
  if (inner) return inner.output.flatMap(partsOf)
  if (elements)
    return elements.map((element, i) => ({ step: i < items.length ? i : { from: i }, schema: element }))
  const named = namedMembersOf(schema)
  const rest = otherKeys ? [{ step: { except: Object.keys(named) }, schema: otherKeys }] : []
  return [...Object.entries(named).map(([step, member]) => ({ step, schema: member })), ...rest]
})

/** The keys or positions of a value that a step leads to. A named one may be missing from the value. */
export function keysAt(value: unknown, step: Step): (string | number)[] {
  if (typeof step === 'string') return isDoc(value) ? [step] : []
  if (typeof step === 'number') return Array.isArray(value) && step <= value.length ? [step] : []
  if ('from' in step) return Array.isArray(value) ? [...value.keys()].slice(step.from) : []
  return 'except' in step && isDoc(value) ? Object.keys(value).filter((k) => !step.except.includes(k)) : []
}

/** True if the step picks an option of a union, and the value is of that option. */
export function isOption(value: unknown, step: Step): boolean {
  if (typeof step !== 'object' || !('when' in step)) return false
  return step.when.every(({ key, values }) => {
    const found = isDoc(value) ? own(value, key) : undefined
    return found !== undefined && (!values || values.includes(toStoredJson(found, key)))
  })
}

/** A path as options and messages spell it: arrays and unions do not show, and a record's keys are `*`. */
export function dottedPath(steps: readonly Step[]): string {
  return steps.flatMap((step) => (typeof step !== 'object' ? step : 'except' in step ? '*' : [])).join('.')
}
