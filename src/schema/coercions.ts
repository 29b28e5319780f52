/**
 * `z.coerce` takes nearly anything: null becomes 1970, 30 February becomes March, and "false" becomes true.
 * In data from outside the program, a value that it would turn into something else is refused.
 */

import type { Problem } from '../errors.js'
import type { Schema } from './description.js'
import { coerces, innerOf, isOpaque } from './description.js'
import { isDoc } from './documents.js'
import { INSTANT_HINT, parseInstant } from './instants.js'
import { roundingOf } from './numerals.js'
import type { Segments } from './object-paths.js'
import {
  elementReadings,
  narrowToArray,
  narrowToObject,
  type Reading,
  readingsAt,
  readingsOf,
} from './readings.js'
import { MOST_PROBLEMS } from './zod/guarded.js'
import { accepts, mayBeAsync, parseSync } from './zod/parse.js'

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const LONGEST_DATE = 100

/** Whether `Date` reads the day that a text such as "1 Mar 2026" names. It would go on from 30 February. */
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
  /** Whether the result means what the value did. */
  isExact(value: unknown): boolean
  readonly wanted: string
}

const COERCIONS: Readonly<Record<string, Coercion>> = {
  date: { convert: (value) => new Date(value).getTime(), isExact: isExactDate, wanted: INSTANT_HINT },
  number: {
    convert: Number,
    isExact: (value) => isNumeral(value) && !(typeof value === 'string' && roundingOf(value.trim())),
    wanted: 'a number, or the text of one that needs no rounding',
  },
  bigint: { convert: BigInt, isExact: isNumeral, wanted: 'an integer, or a string of digits' },
  string: { convert: String, isExact: isScalar, wanted: 'a string' },
  boolean: {
    convert: Boolean,
    isExact: (value) => (typeof value === 'string' ? /^(?:|1|true|on|y|yes)$/i.test(value) : isScalar(value)),
    wanted: 'true or false',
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

/** What the value should have been, if the first option of the schema that takes it would alter it. */
function wantedInstead(readings: readonly Reading[], value: unknown): string | undefined {
  for (const reading of readings) {
    const { variants, wrappers } = reading
    if (value === null && wrappers.some((wrapper) => wrapper.kind === 'nullable')) break
    const coercing = variants.find((variant) => variant.coerced)
    const coercion = coercing && COERCIONS[coercing.kind]
    if (coercion && converts(coercion, value)) return coercion.isExact(value) ? undefined : coercion.wanted
    const holds = Array.isArray(value)
      ? narrowToArray([reading])
      : isDoc(value) && narrowToObject([reading], value)
    if (holds ? holds.length > 0 : !coercion && variants.every((variant) => takes(variant, value))) break
  }
  return undefined
}

/** The pipes that the value goes through, as in `z.string().pipe(z.coerce.date())`. */
function pipesOf({ wrappers }: Reading, value: unknown): Schema[] {
  const nullable = wrappers.findIndex((wrapper) => wrapper.kind === 'nullable')
  const passed = wrappers.slice(0, value === null && nullable >= 0 ? nullable : undefined)
  return passed.filter((wrapper) => wrapper.kind === 'pipe' && !wrapper.codec)
}

/** A `preprocess` may put a doubtful value right, so it is run on one to see what it hands on. */
function checkPiped(pipe: Schema, value: unknown, path: Segments, problems: Problem[]): void {
  const [input, output] = [innerOf(pipe, 'input'), readingsOf(innerOf(pipe, 'output'))]
  const doubts: Problem[] = []
  checkCoercions(output, value, path, doubts)
  if (doubts.length === 0) return
  try {
    checkCoercions(output, parseSync(input, value, [], []), path, problems)
  } catch {
    // It is asynchronous, or it throws, which it will do again when the item is parsed.
  }
}

export function checkCoercions(
  readings: readonly Reading[],
  value: unknown,
  path: Segments,
  problems: Problem[],
): void {
  if (value === undefined || problems.length >= MOST_PROBLEMS) return
  if (!readings.some(({ variants, wrappers }) => variants.some(coerces) || wrappers.some(coerces))) return
  const wanted = wantedInstead(readings, value)
  if (wanted) problems.push([path.join('.'), `must be ${wanted}`])
  else if (Array.isArray(value)) {
    const readingsFor = elementReadings(readings)
    for (const [i, part] of value.entries()) checkCoercions(readingsFor(i), part, [...path, `${i}`], problems)
  } else if (isDoc(value)) {
    const objects = narrowToObject(readings, value)
    for (const key of Object.keys(value))
      checkCoercions(readingsAt(objects, key), value[key], [...path, key], problems)
  }
  const [only, ...others] = readings
  if (!only || others.length > 0 || wanted) return
  for (const pipe of pipesOf(only, value)) checkPiped(pipe, value, path, problems)
}
