/**
 * Refuses a value from outside the program that `z.coerce` would turn into something else. `z.coerce` takes nearly
 * anything: null becomes 1970, 30 February becomes March, and "false" becomes true.
 */
import type { Problem } from '../errors.js'
import {
  type Branch,
  branchesAt,
  branchesOf,
  elementBranches,
  narrowToArray,
  narrowToObject,
} from '../schema/branches.js'
import { coerces, innerOf, isOpaque, type Schema } from '../schema/description.js'
import { isDoc } from '../schema/values/documents.js'
import { INSTANT_HINT, parseInstant } from '../schema/values/instants.js'
import { roundingOf } from '../schema/values/numerals.js'
import type { Segments } from '../schema/values/object-paths.js'
import { MAX_PROBLEMS } from '../schema/zod/guarded.js'
import { accepts, mayBeAsync, parseSync } from '../schema/zod/parse.js'

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const LONGEST_DATE = 100

/** True if `Date` parses a text such as "1 Mar 2026" as the day that it names. `Date` rolls 30 February over. */
function namesItsDay(text: string): boolean {
  if (text.length > LONGEST_DATE) return false
  const day = text.replace(
    /[T\s]\d+:\d\d[\d:.]*(?:\s?[ap]m)?(?:\s?(?:Z|[A-Z]{3})?(?:[+-][\d:]+)?)|\(.*\)/gi,
    ' ',
  )
  const read = new Date(`${day.replaceAll('-', '/')} 12:00 GMT`)
  const [year, month] = [read.getUTCFullYear(), read.getUTCMonth()]
  const numbers = (day.match(/\d+/g) ?? []).map(Number)
  const named = day.toLowerCase().includes(MONTHS[month] as string)
  if (/[a-z]/i.test(day) && !named) return false
  if (!numbers.includes(year) && numbers.length + Number(named) < 3) return false
  return numbers.every((n) => [year, year % 100, month + 1, read.getUTCDate()].includes(n))
}

function isExactDate(value: unknown): boolean {
  if (typeof value !== 'string') return typeof value === 'number' || value instanceof Date
  const instant = parseInstant(value)
  return instant ? !instant.local : /^\d{4}(?:-\d\d)?$/.test(value) || namesItsDay(value)
}

const isScalar = (value: unknown): boolean => typeof value !== 'object'
const isNumeral = (value: unknown): boolean => isScalar(value) && String(value).trim() !== ''

interface Coercion {
  convert(value: never): unknown
  /** True if the result means the same as the value. */
  isExact(value: unknown): boolean
  readonly expected: string
}

const COERCIONS: Readonly<Record<string, Coercion>> = {
  date: { convert: (value) => new Date(value).getTime(), isExact: isExactDate, expected: INSTANT_HINT },
  number: {
    convert: Number,
    isExact: (value) => isNumeral(value) && !(typeof value === 'string' && roundingOf(value.trim())),
    expected: 'a number, or the text of one that needs no rounding',
  },
  bigint: { convert: BigInt, isExact: isNumeral, expected: 'an integer, or a string of digits' },
  string: { convert: String, isExact: isScalar, expected: 'a string' },
  boolean: {
    convert: Boolean,
    isExact: (value) => (typeof value === 'string' ? /^(?:|1|true|on|y|yes)$/i.test(value) : isScalar(value)),
    expected: 'true or false',
  },
}

function converts({ convert }: Coercion, value: unknown): boolean {
  try {
    return !Number.isNaN(convert(value as never))
  } catch {
    return false
  }
}

function takes(variant: Schema, value: unknown): boolean {
  if (isOpaque(variant)) return true
  if (typeof value === 'object' && value !== null) return false
  return mayBeAsync(variant) ? variant.kind === typeof value : accepts(variant, value)
}

/** Returns what the value should have been, if the first branch that takes it would change its meaning. */
function expectedInstead(branches: readonly Branch[], value: unknown): string | undefined {
  for (const branch of branches) {
    const { variants, wrappers } = branch
    if (value === null && wrappers.some((wrapper) => wrapper.kind === 'nullable')) break
    const coercing = variants.find((variant) => variant.coerced)
    const coercion = coercing && COERCIONS[coercing.kind]
    if (coercion && converts(coercion, value)) return coercion.isExact(value) ? undefined : coercion.expected
    const holds = Array.isArray(value)
      ? narrowToArray([branch])
      : isDoc(value) && narrowToObject([branch], value)
    if (holds ? holds.length > 0 : !coercion && variants.every((variant) => takes(variant, value))) break
  }
  return undefined
}

/** The pipes that the value goes through, as in `z.string().pipe(z.coerce.date())`. */
function pipesOf({ wrappers }: Branch, value: unknown): Schema[] {
  const nullable = wrappers.findIndex((wrapper) => wrapper.kind === 'nullable')
  const passed = wrappers.slice(0, value === null && nullable >= 0 ? nullable : undefined)
  return passed.filter((wrapper) => wrapper.kind === 'pipe' && !wrapper.codec)
}

/** A `preprocess` may correct a suspect value. So the pipe's first half is run, and its result is checked instead. */
function checkPiped(pipe: Schema, value: unknown, path: Segments, problems: Problem[]): void {
  const [input, output] = [innerOf(pipe, 'input'), branchesOf(innerOf(pipe, 'output'))]
  const suspects: Problem[] = []
  checkCoercions(output, value, path, suspects)
  if (suspects.length === 0) return
  try {
    checkCoercions(output, parseSync(input, value, [], []), path, problems)
  } catch {
    // The first half is asynchronous, or it throws. If it throws, it will throw again when the item is parsed.
  }
}

export function checkCoercions(
  branches: readonly Branch[],
  value: unknown,
  path: Segments,
  problems: Problem[],
): void {
  if (value === undefined || problems.length >= MAX_PROBLEMS) return
  if (!branches.some(({ variants, wrappers }) => variants.some(coerces) || wrappers.some(coerces))) return
  const expected = expectedInstead(branches, value)
  if (expected) problems.push([path.join('.'), `must be ${expected}`])
  else if (Array.isArray(value)) {
    const branchesFor = elementBranches(branches)
    for (const [i, part] of value.entries()) checkCoercions(branchesFor(i), part, [...path, `${i}`], problems)
  } else if (isDoc(value)) {
    const objects = narrowToObject(branches, value)
    for (const key of Object.keys(value))
      checkCoercions(branchesAt(objects, key), value[key], [...path, key], problems)
  }
  const [only, ...others] = branches
  if (!only || others.length > 0 || expected) return
  for (const pipe of pipesOf(only, value)) checkPiped(pipe, value, path, problems)
}
