/** Reads numbers as people write them, and never rounds them. */

import { keepsDigits } from '../../../schema/values/numerals.js'
import { BadValue } from '../errors.js'
import type { ColumnContext } from './context.js'

const POINT = 1
const COMMA = 2
const ANY_COLUMN = 'decimal'
const SMALL_INTEGER = /^-?\d{1,15}$/
const LOST =
  'has lost digits, as when a spreadsheet shortens a long number; format the column as text and save again'

function spelling(decimal: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group} '’\\xa0\\u202f\\u2009])(?:\\d{3}\\3|\\d\\d\\3(?=\\d\\d\\3|\\d{3}(?!\\d|\\3)))*\\d{3}`
  return new RegExp(
    `^([+\\-−]?)(?=[${decimal}]?\\d)(\\d*|${grouped})(?:[${decimal}](\\d*))?(?:[eE]([+-]?\\d+))?$`,
  )
}

const WITH_POINT = spelling('.', ',')
const WITH_COMMA = spelling(',', '.')

/** The value is `digits` times ten to the `power`. */
export interface Digits {
  readonly sign: string
  readonly digits: string
  readonly power: number
}

function digitsOf([, sign, whole = '', , fraction = '', exponent = '0']: RegExpExecArray): Digits {
  return {
    sign: sign === '' || sign === '+' ? '' : '-',
    digits: whole.replace(/\D/g, '') + fraction,
    power: Number(exponent) - fraction.length,
  }
}

export function isNumeral(text: string): boolean {
  return WITH_POINT.test(text) || WITH_COMMA.test(text)
}

export function jsonDigits(text: string): Digits {
  return digitsOf(WITH_POINT.exec(text) as RegExpExecArray)
}

function readDigits(text: string, context: ColumnContext): Digits | BadValue {
  const point = WITH_POINT.exec(text)
  const comma = WITH_COMMA.exec(text)
  const either = point ?? comma
  if (!either) {
    const remedy = /^[^#]*\d/.test(text)
      ? 'write only its sign and digits, without a unit'
      : 'if it means no value, pass it to --null'
    return new BadValue(text, `is not a number; ${remedy}`)
  }
  if (!/[.,]/.test(text)) return digitsOf(either)
  const { options, evidence } = context
  if (options.decimal) {
    const chosen = options.decimal === 'point' ? point : comma
    return chosen
      ? digitsOf(chosen)
      : new BadValue(text, `is not a number under --decimal ${options.decimal}`)
  }
  const topic = `decimal ${context.column}`
  if (!point || !comma) {
    evidence.note(topic, point ? POINT : COMMA)
    if (comma) evidence.note(ANY_COLUMN, COMMA)
    return digitsOf(either)
  }
  const proved = evidence.verdict(topic)
  if (proved) return digitsOf(proved === POINT ? point : comma)
  if (context.pointIsUsual && text.includes('.') && evidence.verdict(ANY_COLUMN) === undefined)
    return digitsOf(point)
  const [a, b] = [point, comma].map((parts) => nearest(digitsOf(parts)))
  return new BadValue(text, `is ambiguous; pass --decimal point for ${a} or --decimal comma for ${b}`)
}

function nearest({ sign, digits, power }: Digits): number {
  return Number(`${sign}${digits}e${power}`)
}

/** Spreadsheets turn to an exponent from twelve digits on. */
function isShortened({ digits, power }: Digits): boolean {
  return power > 0 && digits.length + power >= 12
}

export function toNumber(text: string, read: Digits, whole: boolean): number | BadValue {
  if (whole && isShortened(read)) return new BadValue(text, LOST)
  const value = nearest(read)
  const size = Math.abs(value)
  if (read.digits.length <= 15 && size > 1e-300 && size < 1e300) return value
  if (size === Number.POSITIVE_INFINITY) return new BadValue(text, 'is too large for a number')
  if (keepsDigits(value, read.digits, read.power < 0)) return value
  const remedy = 'round it yourself, or make the field a bigint or a string'
  return new BadValue(text, `would be rounded to ${value}; ${remedy}`)
}

export function toBigint(text: string, read: Digits): bigint | BadValue {
  const { sign, digits, power } = read
  if (isShortened(read)) return new BadValue(text, LOST)
  if (power >= 0) return BigInt(sign + digits + '0'.repeat(power))
  if (/[1-9]/.test(digits.slice(power))) return new BadValue(text, 'is not a whole number')
  return BigInt(`${sign}0${digits.slice(0, power)}`)
}

export function readNumber(text: string, whole: boolean, context: ColumnContext): number | BadValue {
  if (SMALL_INTEGER.test(text)) return Number(text)
  const read = readDigits(text, context)
  return read instanceof BadValue ? read : toNumber(text, read, whole)
}

export function readBigint(text: string, context: ColumnContext): bigint | BadValue {
  const read = readDigits(text, context)
  return read instanceof BadValue ? read : toBigint(text, read)
}
