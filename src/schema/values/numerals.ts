/** Tests whether a JavaScript number holds a decimal numeral exactly. */

/** A double holds any 15 digits, unless they are near the ends of its range. */
export const MAY_BE_ROUNDED = /\d[\d.]{15}|[\d.][eE][+-]?\d{3}/
export const ROUNDING_REMEDY =
  'round it yourself, or send its digits as a string if the field takes a bigint or text'

/** The most digits that `toExponential` returns. */
const MAX_DIGITS = 100
const SHOWN_LENGTH = 40

function significant(numeral: string): string {
  const digits = numeral.replace(/[eE].*|\D/g, '')
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end).replace(/^0+/, '')
}

/**
 * True if `value` prints with the digits of the numeral that it was read from. Some programs print a `float` with
 * more digits than it needs, as in 0.10000000000000001. Those digits must be the value's true ones.
 */
export function keepsDigits(value: number, numeral: string, float: boolean): boolean {
  if (!Number.isFinite(value)) return false
  const given = significant(numeral)
  if (significant(value.toExponential()) === given) return true
  if (!float || given.length > MAX_DIGITS) return false
  if (significant(value.toExponential(given.length - 1)) === given) return true
  // C rounds a final 5 to an even digit, where JavaScript rounds it up.
  return significant(value.toExponential(MAX_DIGITS)) === `${given}5`
}

/** Says how a decimal numeral would be rounded. Undefined if a number holds it exactly. */
export function roundingOf(numeral: string): string | undefined {
  if (!MAY_BE_ROUNDED.test(numeral)) return undefined
  const value = Number(numeral)
  if (String(value) === numeral || keepsDigits(value, numeral, /[.eE]/.test(numeral))) return undefined
  const shown = numeral.length > SHOWN_LENGTH ? `${numeral.slice(0, SHOWN_LENGTH)}...` : numeral
  return Number.isFinite(value)
    ? `${shown} would be rounded to ${value}`
    : `${shown} is too large for a number`
}
