/** Between a value and the text of its control. */
import { roundingOf } from '../../../schema/values/numerals.js'
import type { Shape } from '../schema/shapes.js'
import { utcClock } from '../ui/format.js'

export type Reading = { readonly value: unknown } | { readonly problem: string }

/** The text of a date control that is filled in only in part. The browser gives it as empty. */
export const INCOMPLETE = '\0'

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g

export function textOf(shape: Shape, value: unknown): string {
  if (value === undefined) return ''
  if (shape.kind === 'json') return JSON.stringify(value, null, 2)
  if (value === null) return ''
  return typeof value === 'string' && shape.kind !== 'choice' ? value : JSON.stringify(value)
}

/** What a date control can show of a text. Undefined if it cannot, as with a year past 9999. */
export function dateControlText(kind: 'instant' | 'day', text: string): string | undefined {
  if (text === '' || text === INCOMPLETE) return ''
  if (kind === 'day') return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) ? text : undefined
  // The spelling that browsers normalise to: setting another would reset a control that is being typed in.
  return utcClock(text)
    ?.replace(/\.?0+$/, (zeros) => (zeros === '.000' ? '' : zeros.replace(/0/g, '')))
    .replace(/(T\d\d:\d\d):00$/, '$1')
}

function isRounded(literal: string): boolean {
  return roundingOf(literal) !== undefined
}

function readJson(text: string): Reading {
  try {
    const value: unknown = JSON.parse(text)
    const rounded = text.match(JSON_TOKEN)?.find((token) => !token.startsWith('"') && isRounded(token))
    return rounded ? { problem: `${rounded} has too many digits to be stored exactly.` } : { value }
  } catch (error) {
    return { problem: `This is not JSON: ${(error as Error).message}` }
  }
}

/** Whether a text stands for no value at all. */
export function isBlank(shape: Shape, text: string): boolean {
  return shape.kind === 'text' ? text === '' && !shape.admitsEmpty : text.trim() === ''
}

/** Only what JSON could not carry is refused here. The schema's rules are the server's to judge. */
export function readText(shape: Shape, text: string): Reading {
  const trimmed = text.trim()
  switch (shape.kind) {
    case 'text':
      return { value: text }
    case 'number':
      if (!NUMBER.test(trimmed)) return { problem: 'Enter a number, such as 12 or 0.5.' }
      return isRounded(trimmed)
        ? { problem: 'This has too many digits to be stored exactly.' }
        : { value: Number(trimmed) }
    case 'bigint':
      return /^-?\d+$/.test(trimmed) ? { value: trimmed } : { problem: 'Enter a whole number.' }
    case 'instant':
    case 'day':
      return text === INCOMPLETE ? { problem: 'Fill in every part of the date.' } : { value: trimmed }
    default:
      return readJson(text)
  }
}
