/** Finds the operands that are valid for the store, and yet do not seem to say what their sender meant. */

import { type ValueFormat, valueFormatOf } from '../../query/filter/value-formats.js'
import type { Field } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import { parseInstant } from '../../schema/values/instants.js'

export interface Operand {
  readonly field: Field
  readonly operator: string
  /** One value, or those of a list. */
  readonly values: readonly unknown[]
  /** The filter selects the items that do not have the value. */
  readonly negated: boolean
}

/** A value that seems to be a mistake. It is accepted if an item has it, as one from an earlier schema may. */
export interface SuspectValue {
  readonly value: string | number
  readonly message: string
  /** What the sender may have meant. If given, the value is refused only if an item has one of these. */
  readonly meant?: readonly (string | null)[]
}

const EQUALITIES = ['$eq', '$ne', '$in', '$nin', '$all']
const RANGES = ['$gt', '$gte', '$lt', '$lte']
const SHOWN_LENGTH = 60
const WORDS: Partial<Record<string, string>> = {
  date: 'a date such as 2026-03-01',
  time: 'a time such as 09:30:00, to the precision of the field',
  safeint: 'a whole number',
  int32: 'a whole number',
  uint32: 'a whole number',
  regex: "text that fits the field's pattern",
  template: "text that fits the field's pattern",
}
/** The start of a date or a time, up to the end of one of its parts. */
const START: Partial<Record<string, RegExp>> = {
  date: /^\d{4}(?:-(?:0[1-9]|1[0-2]))?$/,
  time: /^(?:[01]\d|2[0-4])(?::[0-5]\d){0,2}$/,
}

function shown(value: unknown): string {
  return JSON.stringify(typeof value === 'string' ? value.slice(0, SHOWN_LENGTH) : value)
}

function listRemedy(plain: boolean): string {
  return plain
    ? 'repeat the parameter for several values'
    : 'give several values as an array, with $in or $nin'
}

function nullRemedy({ path }: Field): string {
  return `for no value, use null in a JSON filter, as in filter={${path}:null}`
}

function partsOf(text: string): string[] {
  return text.split(',').map((part) => part.replace(/^[\s["']{1,9}|[\s\]"']{1,9}$/g, ''))
}

function isList(format: ValueFormat, value: string | number): boolean {
  return typeof value === 'string' && value.includes(',') && partsOf(value).some(format.holds)
}

function isUuid(names: readonly string[]): boolean {
  return names.includes('uuid') || names.includes('guid')
}

function isDateOrTime({ names }: ValueFormat): boolean {
  return names.includes('date') || names.includes('time')
}

/** Dates and times are compared as text, which is right for some bounds that are in another form. */
function isSoundBound({ names }: ValueFormat, operator: string, value: string | number): boolean {
  if (typeof value === 'number') return true
  if (isUuid(names)) return /^[\da-f-]*$/i.test(value)
  const kind = names.find((name) => START[name])
  // Any text is a bound among e-mail addresses and the like, but not among the members of an enum.
  if (!kind) return names.length > 0
  if (operator === '$gte' || operator === '$lt') return START[kind]?.test(value) === true
  if (kind === 'time') return /^(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d+$/.test(value)
  return /^[\d-]{10}T[\d:.]+Z?$/.test(value) && parseInstant(value) !== undefined
}

/** A lookup of what no item can have rightly finds nothing, unless it is a value of the field in disguise. */
function isDisguised(format: ValueFormat, value: string | number): boolean {
  if (typeof value === 'number') return false
  const lower = value.trim().toLowerCase()
  if (format.members.some((member) => String(member).toLowerCase() === lower)) return true
  // A query string turns `+` into a space.
  return isDateOrTime(format) || isList(format, value) || format.holds(value.replaceAll(' ', '+'))
}

function remedyFor(format: ValueFormat, value: string | number, plain: boolean): string {
  const { names, members } = format
  if (isList(format, value)) return listRemedy(plain)
  if (typeof value === 'string' && format.holds(value.replaceAll(' ', '+')))
    return 'write "+" as %2B in a URL'
  if (names.length === 0) return suggest(String(value), members.map(String))
  return `give ${[...new Set(names.map((name) => WORDS[name] ?? `text in the format "${name}"`))].join(' or ')}`
}

/** For a value that the field cannot hold. */
function checkImpossible(
  format: ValueFormat,
  operand: Operand,
  value: string | number,
  plain: boolean,
): SuspectValue[] {
  const { field, operator, values, negated } = operand
  // `$nin: [null, ""]` is the usual way to ask for any value.
  if (value === '' && (values.includes(null) || (!negated && EQUALITIES.includes(operator)))) return []
  if (value === 'null' && (negated || field.nullable)) {
    return [{ value, message: `cannot hold the text "null"; ${nullRemedy(field)}` }]
  }
  const misleads = RANGES.includes(operator)
    ? !isSoundBound(format, operator, value)
    : negated || isDisguised(format, value)
  return misleads
    ? [{ value, message: `cannot hold ${shown(value)}; ${remedyFor(format, value, plain)}` }]
    : []
}

/** The ways to write the same time of day that a comparison as text would put on the wrong side. */
function otherTimes(operator: string, time: string): string[] {
  const shortest = time
    .replace(/(\.(?:\d*[1-9])?)0+$/, '$1')
    .replace(/\.$/, '')
    .replace(/(?<=^\d\d:\d\d):00$/, '')
  const longest = '00:00:00.000000000'.replace(/./g, (zero, at: number) => shortest[at] ?? zero)
  const all = [5, 8, 10, 11, 12, 13, 14, 15, 16, 17, 18].map((length) => longest.slice(0, length))
  return all.filter(({ length }) => {
    if (length < shortest.length || length === time.length) return false
    if (!RANGES.includes(operator)) return true
    return operator === '$gt' || operator === '$lte' ? length > time.length : length < time.length
  })
}

/** For text that the field can hold, and that could also mean something else. */
function checkAmbiguous(model: Model, operand: Operand, value: string, plain: boolean): SuspectValue[] {
  const { field, operator, negated } = operand
  const names = valueFormatOf(model, field)?.names ?? []
  const suspects: SuspectValue[] = []
  const add = (meant: readonly (string | null)[], remedy: string): void => {
    const others = meant.filter((other) => other !== value)
    if (others.length > 0)
      suspects.push({ value, meant: others, message: `no item has ${shown(value)}; ${remedy}` })
  }
  if (names.includes('time'))
    add(otherTimes(operator, value), 'write the time with as many digits as the items have')
  if (RANGES.includes(operator)) return suspects
  const isId = field.path === 'id' || model.references.has(field.path)
  const cases = [value.toLowerCase(), ...(negated ? [value.toUpperCase()] : [])]
  if (isUuid(names) || (negated && names.length > 0))
    add(cases, 'write it in the letter case that the items have')
  // Other text often has a comma of its own, so it is suspect only where a misreading would select everything.
  if (isId ? plain || negated : plain && negated) {
    if (value.includes(',')) add(partsOf(value), listRemedy(plain))
    if (value === 'null') add([null], nullRemedy(field))
  }
  return suspects
}

/** `plain`: the operand came as a parameter of its own, where a list and null are spelt as text. */
export function suspectValuesOf(model: Model, operand: Operand, plain: boolean): SuspectValue[] {
  const { field, operator, values } = operand
  if (!EQUALITIES.includes(operator) && !RANGES.includes(operator)) return []
  const format = valueFormatOf(model, field)
  return [...new Set(values)].flatMap((value) => {
    // The store refuses a value of another type, and text that is not well-formed.
    if (typeof value === 'string' ? !value.isWellFormed() : typeof value !== 'number') return []
    if (field.collation === 'instant' || !field.types.has(typeof value as 'string' | 'number')) return []
    const given = value as string | number
    if (format && !format.holds(given)) return checkImpossible(format, operand, given, plain)
    return typeof given === 'string' ? checkAmbiguous(model, operand, given, plain) : []
  })
}
