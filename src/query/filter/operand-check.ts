/**
 * Refuses a filter's operand that is valid but seems to be a mistake, unless the stored items show that it is meant.
 * It works on the unparsed filter, and skips what is malformed, which the parser then refuses.
 */

import { refuseQuery } from '../../errors.js'
import { isOpaque, listedValues, type Schema } from '../../schema/description.js'
import { memoize } from '../../schema/memoize.js'
import { type Field, leavesAt } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import { sanitizerAt } from '../../schema/sanitizers.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import { parseInstant } from '../../schema/values/instants.js'
import { formatOnly } from '../../schema/zod/derive.js'
import { accepts } from '../../schema/zod/parse.js'
import { termOf } from '../values/terms.js'

/** What a path can hold beyond its type: the values of an enum, a string format such as a UUID, or whole numbers. */
interface ValueFormat {
  /** Zod's names for the formats, such as `uuid` and `date`. */
  readonly names: readonly string[]
  /** The values of its enums and literals. */
  readonly members: readonly unknown[]
  /** Also true for a string that the schema's sanitizers would turn into such a value. */
  holds(value: string | number): boolean
}

function testOf(leaf: Schema, { collation }: Field): ValueFormat['holds'] {
  const listed = listedValues(leaf)
  if (listed) {
    const terms = new Set(listed.map((value) => termOf(value, collation)))
    return (value) => terms.has(termOf(value, collation))
  }
  const { type } = leaf
  // A filter gives both as text.
  if (type === 'bigint' || type === 'date') return () => true
  // Lengths, bounds and refinements do not count: `age[ne]=-1` means what it says.
  const bare = formatOnly(leaf)
  return (value) => typeof value === type && accepts(bare, value)
}

function describe({ schema }: Model, field: Field): ValueFormat | undefined {
  // Date-times are compared as instants, in whatever form they come.
  if (field.collation === 'instant') return undefined
  const leaves = leavesAt(schema, field.segments)
  const names = [
    ...new Set(leaves.flatMap((leaf) => (leaf.template ? 'template' : leaf.formats.map(({ name }) => name)))),
  ]
  const members = leaves.flatMap((leaf) => listedValues(leaf) ?? []).filter((value) => value != null)
  if (leaves.some(isOpaque) || names.length + members.length === 0) return undefined
  const tests = leaves.map((leaf) => testOf(leaf, field))
  const fits = (value: string | number): boolean => tests.some((test) => test(value))
  const sanitize = sanitizerAt(schema, field.segments)
  const spellings = (text: string): string[] => [
    text,
    sanitize(text) ?? text,
    ...(field.collation === 'folded' ? [text.toLowerCase(), text.toUpperCase()] : []),
  ]
  return {
    names,
    members,
    holds: (value) => (typeof value === 'string' ? spellings(value).some(fits) : fits(value)),
  }
}

const formatsOf = memoize((_: Model) => new Map<Field, ValueFormat | undefined>())

/** Returns undefined if the schema says no more than the type. */
function valueFormatOf(model: Model, field: Field): ValueFormat | undefined {
  const known = formatsOf(model)
  if (!known.has(field)) known.set(field, describe(model, field))
  return known.get(field)
}

export interface Operand {
  readonly field: Field
  readonly operator: string
  /** One value, or those of a list. */
  readonly values: readonly unknown[]
  /** The filter selects the items that do not have the value. */
  readonly negated: boolean
}

/** A value that seems to be a mistake. It is accepted if an item has it, as one from an earlier schema may. */
interface SuspectValue {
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
function suspectValuesOf(model: Model, operand: Operand, plain: boolean): SuspectValue[] {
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

/** A filter, and the parameter that gave it. `plain` means that the parameter is named after a field, as in `age=3`. */
export type NamedFilter = readonly [name: string, filter: Doc, plain?: boolean]

function fieldOperands(field: Field, given: unknown, negated: boolean): Operand[] {
  return Object.entries(isDoc(given) ? given : { $eq: given }).flatMap(([operator, value]) => {
    if (operator === '$elemMatch') return fieldOperands(field, value, negated)
    if (operator === '$not') return fieldOperands(field, isDoc(value) ? value : { $regex: value }, !negated)
    const negates = operator === '$ne' || operator === '$nin'
    return { field, operator, values: [value].flat(2), negated: negated !== negates }
  })
}

/** `base` is the array, with a dot, whose elements the filter is about. */
export function operandsOf(model: Model, filter: unknown, base = '', negated = false): Operand[] {
  return Object.entries(isDoc(filter) ? filter : {}).flatMap(([key, given]) => {
    const field = model.filterable.get(base + key)
    if (field) return fieldOperands(field, given, negated)
    if (key === '$elemMatch') return operandsOf(model, given, base, negated)
    if (key === '$not') return operandsOf(model, given, base, !negated)
    if (!Array.isArray(given)) return operandsOf(model, given, `${base}${key}.`, negated)
    return given.flatMap((part) => operandsOf(model, part, base, negated !== (key === '$nor')))
  })
}

/** Whether an item that the client may see matches a filter. */
export type MatchExists = (filter: Doc) => Promise<boolean>

/** A filter without suspect operands costs no query. Without `exists`, only what a field cannot hold is refused. */
export async function checkOperands(
  model: Model,
  filters: readonly NamedFilter[],
  exists: MatchExists | undefined,
): Promise<void> {
  for (const [name, filter, plain = false] of filters) {
    for (const operand of operandsOf(model, filter)) {
      const { path } = operand.field
      const suspects = suspectValuesOf(model, operand, plain)
      const isStored = async ($in: readonly unknown[]): Promise<boolean> =>
        $in.length > 0 && !!exists && exists({ [path]: { $in } })
      // One query settles a long list if none of its possible other meanings is stored.
      const ambiguous = await isStored(suspects.flatMap(({ meant = [] }) => meant))
      for (const { value, message, meant } of suspects) {
        if (meant && !ambiguous) continue
        if ((await isStored([value])) || (meant && !(await isStored(meant)))) continue
        refuseQuery(name, plain ? message : `${path}: ${message}`)
      }
    }
  }
}
