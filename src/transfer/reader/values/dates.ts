/** Reads dates and times as people write them, into a Date or into the ISO string that a field asks for. */
import { parseInstant } from '../../../schema/values/instants.js'
import { BadValue } from '../errors.js'
import { isCompactDay, readDay } from './calendar.js'
import type { ReaderContext } from './context.js'
import { DAY, offsetOf } from './zones.js'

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

function sinceMidnight([hours, minutes = '0', seconds = '0', fraction = '', half]: (
  | string
  | undefined
)[]): number {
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

function readMoment(text: string, column: string, context: ReaderContext): Moment | BadValue {
  if (text.length > LONGEST) return new BadValue(text, 'is not a date')
  if (COUNT.test(text) && (context.options.dateNumbers || !isCompactDay(text))) return counted(text, context)
  const spaced = text.replace(/\s+/g, ' ')
  const parts = DATE_TIME.exec(spaced)
  const day = readDay(text, parts?.[1] ?? spaced, column, context)
  if (day instanceof BadValue) return day
  if (!parts) return { clock: day, timed: false }
  const clock = day + sinceMidnight(parts.slice(2, 7))
  if (Number.isNaN(clock)) return new BadValue(text, 'has a time that no clock shows')
  const offset = offsetOf(parts[7] as string)
  if (parts[7] && offset === undefined)
    return new BadValue(
      text,
      `has the zone "${parts[7]}", which is no fixed offset; write one, such as +01:00`,
    )
  return { clock, timed: true, offset, fraction: parts[5] ?? '' }
}

/** A day alone is its midnight in UTC, as everywhere in the store. */
function offsetFor(text: string, moment: Moment, { zone }: ReaderContext): number | BadValue {
  if (moment.offset !== undefined || !moment.timed) return moment.offset ?? 0
  if (!zone) return new BadValue(text, 'has no time zone; pass --timezone, such as UTC or Europe/Paris')
  const [offset, second] = zone.offsetsOf(moment.clock)
  if (offset !== undefined && second === undefined) return offset
  const cause = offset === undefined ? 'never came' : 'came twice'
  return new BadValue(
    text,
    `${cause} in ${zone.name}, as the clocks changed; write its offset, such as +01:00`,
  )
}

export function readDate(text: string, column: string, context: ReaderContext): Date | BadValue {
  if (UTC_INSTANT.test(text)) {
    const date = new Date(text)
    if (date.getUTCDate() === Number(text.slice(8, 10))) return date
  }
  const beyondYear9999 = /^[+-]\d{6}-/.test(text) ? parseInstant(text) : undefined
  if (beyondYear9999 && !beyondYear9999.local) return new Date(Math.floor(beyondYear9999.time))
  const moment = readMoment(text, column, context)
  if (moment instanceof BadValue) return moment
  const offset = offsetFor(text, moment, context)
  return offset instanceof BadValue ? offset : new Date(moment.clock - offset)
}

export function readIsoDate(text: string, column: string, context: ReaderContext): string | BadValue {
  const moment = readMoment(text, column, context)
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

export function readIsoDateTime(
  text: string,
  pattern: RegExp,
  column: string,
  context: ReaderContext,
): string | BadValue {
  const moment = readMoment(text, column, context)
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
