/** Reads a text as the scalar that its field takes. */

import { normalizeText } from '../../../schema/values/unicode.js'
import { BadValue } from '../errors.js'
import type { ColumnContext } from './context.js'
import { readDate, readIsoDate, readIsoDateTime, readIsoTime } from './dates.js'
import type { ExpectedType } from './expected-type.js'
import { isNumeral, readBigint, readNumber } from './numbers.js'

/** Returns the value or a `BadValue`. */
export type ScalarReader = (text: string) => unknown

const TRUE = 'true t yes y on 1 1.0 wahr ja vrai oui verdadero sí si sì vero waar verdadeiro sim да истина'
const FALSE = 'false f no n off 0 0.0 falsch nein faux non falso onwaar nee nej não нет ложь'
const BOOLEANS = new Map([
  ...TRUE.split(' ').map((word) => [word, true] as const),
  ...FALSE.split(' ').map((word) => [word, false] as const),
])

function readBoolean(text: string): boolean | BadValue {
  return (
    BOOLEANS.get(text.toLowerCase()) ??
    new BadValue(text, 'is not a boolean; write true or false, yes or no, 1 or 0')
  )
}

function loosely(text: string): string {
  return normalizeText(text, 'NFC')
    .toLowerCase()
    .replace(/(?<=\p{L})[\s_-]+(?=\p{L})/gu, '')
}

function listedReader(values: readonly unknown[]): ScalarReader {
  const exact = new Map(values.map((value) => [String(value), value]))
  const loose = new Map<string, unknown>()
  for (const [text, value] of exact) loose.set(loosely(text), loose.has(loosely(text)) ? undefined : value)
  return (text) => {
    const value = exact.get(text) ?? loose.get(loosely(text))
    if (value !== undefined) return value
    const boolean = BOOLEANS.get(text.toLowerCase())
    return values.includes(boolean) ? boolean : undefined
  }
}

/** Returns the readers for the ISO strings that a field takes. A string that already fits stays as it is. */
function isoReaders({ formats }: ExpectedType, context: ColumnContext): ScalarReader[] {
  const [date, dateTime, time] = ['date', 'datetime', 'time'].map((format) => formats.get(format))
  const readers: ScalarReader[] = []
  if (date || dateTime || time)
    readers.push((text) => (date?.test(text) || dateTime?.test(text) || time?.test(text) ? text : undefined))
  if (date) readers.push((text) => readIsoDate(text, context))
  if (dateTime) readers.push((text) => readIsoDateTime(text, dateTime, context))
  if (time) readers.push((text) => readIsoTime(text, time))
  return readers
}

/** The reader returns the first value found, or else the first `BadValue`, or else the text for the schema to judge. */
function firstOf(readers: readonly ScalarReader[]): ScalarReader {
  return (cell) => {
    const text = cell.trim()
    let bad: BadValue | undefined
    for (const read of readers) {
      const value = read(text)
      if (value instanceof BadValue) bad ??= value
      else if (value !== undefined) return value
    }
    return bad ?? text
  }
}

/** If a field also takes free text, another type is recognised only as our own export writes it. */
function textReader(expected: ExpectedType): ScalarReader {
  const [number, boolean] = [expected.takes('number'), expected.takes('boolean')]
  if (!number && !boolean) return (text) => text
  return (text) => {
    if (number && Number.isFinite(Number(text)) && String(Number(text)) === text) return Number(text)
    return boolean && (text === 'true' || text === 'false') ? text === 'true' : text
  }
}

export function scalarReader(expected: ExpectedType, context: ColumnContext): ScalarReader {
  if (expected.text) return textReader(expected)
  const { types, values, formats } = expected
  const readers = isoReaders(expected, context)
  if (values.length > 0) readers.unshift(listedReader(values))
  if (types.has('number')) readers.push((text) => readNumber(text, expected.whole, context))
  else if (expected.takes('number'))
    readers.push((text) => (isNumeral(text) ? readNumber(text, false, context) : undefined))
  if (types.has('bigint')) readers.push((text) => readBigint(text, context))
  if (types.has('boolean')) readers.push(readBoolean)
  if (types.has('date')) readers.push((text) => readDate(text, context))
  const read = firstOf(readers)
  const hasPattern = types.has('string') && ['email', 'uuid', 'guid'].some((format) => formats.has(format))
  if (hasPattern && readers.length > 0)
    return (text) => ([...formats.values()].some((pattern) => pattern?.test(text)) ? text : read(text))
  return values.length > 0 ? (text) => (values.includes(text) ? text : read(text)) : read
}
