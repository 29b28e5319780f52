/** Reads dates and times as people write them, into a Date or into the ISO string that a field asks for. */

import { parseInstant } from '../../../schema/values/instants.js'
import { BadValue } from '../errors.js'
import type { ColumnContext, ReaderContext } from './context.js'
import { DAY, offsetOf } from './zones.js'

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
  const allowed = possible.reduce((bits, { bit }) => bits | bit, 0)
  evidence.note(topic, allowed)
  if (possible.every(({ time }) => time === first.time)) return first.time
  const proved = evidence.verdict(topic) ?? 0
  const [left, ...others] = possible.filter(({ bit }) => bit & proved)
  if (left && others.every(({ time }) => time === left.time)) return left.time
  const choices = possible.map(
    ({ name, time }) => `--date-order ${name} for ${new Date(time).toISOString().slice(0, 10)}`,
  )
  return new BadValue(text, `is ambiguous; pass ${choices.join(' or ')}`)
}

function withMonthName(text: string, date: string, context: ColumnContext): number | BadValue {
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
    return byOrder(text, [a, month, b], 4, context.column, context)
  return dayOf([b, month, a], context.yearsFrom) ?? new BadValue(text, NO_SUCH_DAY)
}

function isCompactDay(text: string): boolean {
  return dayOf(COMPACT.exec(text)?.slice(1) ?? []) !== undefined
}

/** Returns the day's midnight in UTC. `date` is `text` without the time of day. */
function readDay(text: string, date: string, context: ColumnContext): number | BadValue {
  const parts = (NUMERIC.exec(date) ?? COMPACT.exec(date))?.slice(1)
  if (!parts) return withMonthName(text, date, context)
  if (parts[0]?.length === 4) return dayOf(parts) ?? new BadValue(text, NO_SUCH_DAY)
  return byOrder(text, parts, parts[2]?.length === 4 ? 3 : 7, `order ${context.column}`, context)
}

interface Moment {
  /** What the calendar and clock show, counted as if in UTC. */
  readonly clock: number
  readonly timed: boolean
  readonly offset?: number | undefined
  /** The digits of the second's fraction, which may be more than `clock` holds. */
  readonly fraction?: string
}

const CLOCK = String.raw`(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\b\.?)?`
const TIME = new RegExp(`^${CLOCK}$`, 'i')
const DATE_TIME = new RegExp(
  String.raw`^(.*?\d\.?|.*?日)(?:,? (?:at )?|T)${CLOCK} ?([a-z]*(?:[+\-−][\d:]+)?)(?: \([\p{L} ]+\))?$`,
  'iu',
)
const UTC_INSTANT = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{3})?Z$/
const COUNT = /^-?\d+(?:[.,]\d+)?$/
const LONGEST = 100
/** Excel counts a 29 February 1900, so this start is right only for its days from March 1900 on. */
const EXCEL_STARTS = { excel: Date.UTC(1899, 11, 30), excel1904: Date.UTC(1904, 0, 1) }
const FIRST_TRUE_EXCEL_DAY = 61

function sinceMidnight(parts: readonly string[]): number {
  const [hours, minutes = '0', seconds = '0', fraction = '', half] = parts
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours)
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return Number.NaN
  const whole = hour * 3600 + Number(minutes) * 60 + Number(seconds)
  return whole * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3))
}

function counted(text: string, { options: { dateNumbers: unit } }: ReaderContext): Moment | BadValue {
  if (!unit) {
    const remedy = 'pass --date-numbers excel, excel1904, seconds or milliseconds to say what it counts'
    return new BadValue(text, `is a number, not a date; ${remedy}`)
  }
  const count = Number(text.replace(',', '.'))
  const moment: Moment =
    unit === 'seconds' || unit === 'milliseconds'
      ? { clock: Math.round(unit === 'seconds' ? count * 1000 : count), timed: true, offset: 0 }
      : // A sheet saves too few digits of the day for milliseconds.
        { clock: EXCEL_STARTS[unit] + Math.round(count * 86_400) * 1000, timed: !Number.isInteger(count) }
  const year = new Date(moment.clock).getUTCFullYear()
  const fits = year >= 0 && year <= 9999 && (unit !== 'excel' || count >= FIRST_TRUE_EXCEL_DAY)
  return fits ? moment : new BadValue(text, `is out of range under --date-numbers ${unit}`)
}

function readMoment(text: string, context: ColumnContext): Moment | BadValue {
  if (text.length > LONGEST) return new BadValue(text, 'is not a date')
  if (COUNT.test(text) && (context.options.dateNumbers || !isCompactDay(text))) return counted(text, context)
  const spaced = text.replace(/\s+/g, ' ')
  const parts = DATE_TIME.exec(spaced)
  const day = readDay(text, parts?.[1] ?? spaced, context)
  if (day instanceof BadValue) return day
  if (!parts) return { clock: day, timed: false }
  const clock = day + sinceMidnight(parts.slice(2, 7))
  if (Number.isNaN(clock)) return new BadValue(text, 'has a time that no clock shows')
  const zone = parts[7] as string
  const offset = offsetOf(zone)
  if (zone && offset === undefined)
    return new BadValue(text, `has the zone "${zone}", which is no fixed offset; write one, such as +01:00`)
  return { clock, timed: true, offset, fraction: parts[5] ?? '' }
}

/** A day alone is its midnight in UTC, as everywhere in the store. */
function offsetFor(text: string, moment: Moment, { zone }: ReaderContext): number | BadValue {
  if (moment.offset !== undefined || !moment.timed) return moment.offset ?? 0
  if (!zone) return new BadValue(text, 'has no time zone; pass --timezone, such as UTC or Europe/Paris')
  const [offset, second] = zone.offsetsOf(moment.clock)
  if (offset !== undefined && second === undefined) return offset
  const cause = offset === undefined ? 'never came' : 'came twice'
  const remedy = 'write its offset, such as +01:00'
  return new BadValue(text, `${cause} in ${zone.name}, as the clocks changed; ${remedy}`)
}

export function readDate(text: string, context: ColumnContext): Date | BadValue {
  if (UTC_INSTANT.test(text)) {
    const date = new Date(text)
    if (date.getUTCDate() === Number(text.slice(8, 10))) return date
  }
  const beyondYear9999 = /^[+-]\d{6}-/.test(text) ? parseInstant(text) : undefined
  if (beyondYear9999 && !beyondYear9999.local) return new Date(Math.floor(beyondYear9999.time))
  const moment = readMoment(text, context)
  if (moment instanceof BadValue) return moment
  const offset = offsetFor(text, moment, context)
  return offset instanceof BadValue ? offset : new Date(moment.clock - offset)
}

export function readIsoDate(text: string, context: ColumnContext): string | BadValue {
  const moment = readMoment(text, context)
  if (moment instanceof BadValue) return moment
  if (moment.clock % DAY !== 0)
    return new BadValue(text, 'has a time of day, but the field holds only a date')
  return new Date(moment.clock).toISOString().slice(0, 10)
}

/** Returns every way to write a time without losing a digit, since a field may ask for any precision. */
function clockSpellings(clock: number, written?: string): string[] {
  const iso = new Date(clock).toISOString()
  const fraction = written ?? iso.slice(20, 23).replace('000', '')
  const needed = fraction.replace(/(?<!0)0+$/, '')
  const padded = Array.from({ length: 10 }, (_, length) => needed.padEnd(length, '0'))
  const spellings = [fraction, ...padded].map((digits) => iso.slice(0, 19) + (digits && `.${digits}`))
  return clock % 60_000 === 0 && needed === '' ? [...spellings, iso.slice(0, 16)] : spellings
}

export function readIsoDateTime(text: string, pattern: RegExp, context: ColumnContext): string | BadValue {
  const moment = readMoment(text, context)
  if (moment instanceof BadValue) return moment
  const fitting = (clock: number, zone: string): string | undefined =>
    clockSpellings(clock, moment.fraction)
      .map((spelling) => spelling + zone)
      .find((spelling) => pattern.test(spelling))
  const local = moment.offset === undefined && fitting(moment.clock, '')
  if (local) return local
  const offset = offsetFor(text, moment, context)
  if (offset instanceof BadValue) return offset
  const zone = `${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`
  const withOffset = moment.offset ? fitting(moment.clock, zone) : undefined
  return (
    withOffset ?? fitting(moment.clock - offset, 'Z') ?? new BadValue(text, 'is more precise than the field')
  )
}

/** A text that is not a time is returned as it is, for the schema to refuse. */
export function readIsoTime(text: string, pattern: RegExp): string {
  const parts = TIME.exec(text.replace(/\s+/g, ' '))
  const clock = parts ? sinceMidnight(parts.slice(1)) : Number.NaN
  if (!parts || Number.isNaN(clock)) return text
  const spellings = clockSpellings(clock, parts[4] ?? '').map((spelling) => spelling.slice(11))
  return (parts[3] ? spellings : spellings.reverse()).find((spelling) => pattern.test(spelling)) ?? text
}
