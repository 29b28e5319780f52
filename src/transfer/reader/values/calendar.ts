/** Reads the day in a date as people write it. */
import { BadValue } from '../errors.js'
import type { ReaderContext } from './context.js'

const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt', 'sv', 'da']
const ORDERS = [
  { name: 'dmy', bit: 1, places: [2, 1, 0] },
  { name: 'mdy', bit: 2, places: [2, 0, 1] },
  { name: 'ymd', bit: 4, places: [0, 1, 2] },
] as const
const NUMERIC = /^(\d{1,4}) ?[-/.年 ] ?(\d\d?) ?[-/.月 ] ?(\d{1,4})[.日]?$/
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)$/
const FILLERS = new Set(['st', 'nd', 'rd', 'th', 'er', 'of', 'de', 'the', 'at'])
const NOT_A_DATE = 'is not a date that can be read; write it as 2026-03-04 or 2026-03-04T09:30:00Z'
const NO_SUCH_DAY = 'is not a day of the calendar'
const NEEDS_CENTURY =
  'has a year of two digits; pass --years-from, such as --years-from 1950 for 1950 to 2049'

let names: { months: Map<string, number>; weekdays: Set<string> } | undefined

function knownNames(): NonNullable<typeof names> {
  if (names) return names
  names = { months: new Map([['sept', 9]]).set('mrz', 3), weekdays: new Set() }
  const plain = (name: string): string => name.toLowerCase().replace('.', '')
  for (const language of LANGUAGES) {
    for (const length of ['long', 'short'] as const) {
      const month = new Intl.DateTimeFormat(language, { month: length, timeZone: 'UTC' })
      const weekday = new Intl.DateTimeFormat(language, { weekday: length, timeZone: 'UTC' })
      for (let i = 0; i < 12; i++) {
        names.months.set(plain(month.format(Date.UTC(2001, i))), i + 1)
        names.weekdays.add(plain(weekday.format(Date.UTC(2001, 0, i))))
      }
    }
  }
  return names
}

function midnightOf(year: number, month: number, day: number): number | undefined {
  const date = new Date(0)
  const time = date.setUTCFullYear(year, month - 1, day)
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? time : undefined
}

function dayOf([year = '', month = '', day = '']: (string | undefined)[], from = 2000): number | undefined {
  if ((year.length !== 2 && year.length !== 4) || day.length > 2) return undefined
  const full = year.length === 4 ? Number(year) : from + ((Number(year) - (from % 100) + 100) % 100)
  return midnightOf(full, Number(month), Number(day))
}

/** Reads a day whose order of parts is uncertain. `orders` has a bit for each order that the text allows. */
function byOrder(
  text: string,
  parts: string[],
  orders: number,
  topic: string,
  context: ReaderContext,
): number | BadValue {
  const { options, evidence, yearsFrom } = context
  const possible = ORDERS.flatMap(({ name, bit, places }) => {
    const ordered = places.map((place) => parts[place])
    const time = orders & bit ? dayOf(ordered, yearsFrom) : undefined
    return time === undefined ? [] : { name, bit, time }
  })
  const [first] = possible
  if (!first) return new BadValue(text, NO_SUCH_DAY)
  if (yearsFrom === undefined && parts.every((part) => part.length < 4))
    return new BadValue(text, NEEDS_CENTURY)
  if (options.dateOrder) {
    const chosen = possible.find(({ name }) => name === options.dateOrder)
    return chosen?.time ?? new BadValue(text, `${NO_SUCH_DAY} under --date-order ${options.dateOrder}`)
  }
  evidence.note(
    topic,
    possible.reduce((bits, { bit }) => bits | bit, 0),
  )
  if (possible.every(({ time }) => time === first.time)) return first.time
  const proved = evidence.verdict(topic) ?? 0
  const [left, ...others] = possible.filter(({ bit }) => bit & proved)
  if (left && others.every(({ time }) => time === left.time)) return left.time
  const choices = possible.map(
    ({ name, time }) => `--date-order ${name} for ${new Date(time).toISOString().slice(0, 10)}`,
  )
  return new BadValue(text, `is ambiguous; pass ${choices.join(' or ')}`)
}

function withMonthName(
  text: string,
  date: string,
  column: string,
  context: ReaderContext,
): number | BadValue {
  const { months, weekdays } = knownNames()
  const words = (date.toLowerCase().match(/\d+|[^\d\s,./'-]+/g) ?? []).filter((word) => !FILLERS.has(word))
  if (words.length === 4 && weekdays.has(words[0] as string)) words.shift()
  const at = words.findIndex((word) => months.has(word))
  const [a = '', b = ''] = words.filter((_, i) => i !== at)
  if (words.length !== 3 || at < 0 || !/^\d+$/.test(a + b)) return new BadValue(text, NOT_A_DATE)
  const month = String(months.get(words[at] as string))
  if (a.length === 4) return dayOf([a, month, b]) ?? new BadValue(text, NO_SUCH_DAY)
  if (b.length === 2 && context.yearsFrom === undefined) return new BadValue(text, NEEDS_CENTURY)
  // 04-Mar-26 is how spreadsheets and databases put the day first.
  if (b.length === 2 && context.options.dateOrder === 'ymd' && at === 1)
    return byOrder(text, [a, month, b], 4, column, context)
  return dayOf([b, month, a], context.yearsFrom) ?? new BadValue(text, NO_SUCH_DAY)
}

export function isCompactDay(text: string): boolean {
  return dayOf(COMPACT.exec(text)?.slice(1) ?? []) !== undefined
}

/** Returns the day's midnight in UTC. `date` is `text` without the time of day. */
export function readDay(
  text: string,
  date: string,
  column: string,
  context: ReaderContext,
): number | BadValue {
  const parts = (NUMERIC.exec(date) ?? COMPACT.exec(date))?.slice(1)
  if (!parts) return withMonthName(text, date, column, context)
  if (parts[0]?.length === 4) return dayOf(parts) ?? new BadValue(text, NO_SUCH_DAY)
  return byOrder(text, parts, parts[2]?.length === 4 ? 3 : 7, `order ${column}`, context)
}
