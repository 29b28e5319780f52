/** Parses ISO 8601 dates and date-times. */

const ISO_8601 =
  /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:[Tt ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?([Zz]|[+-]\d\d(?::?\d\d)?)?)?$/

export interface Instant {
  /** Milliseconds since 1970, with microseconds as the fraction. */
  time: number
  /** The text had a time of day and no offset, and was read as UTC. */
  local: boolean
}

/** Reads an ISO 8601 date (midnight UTC) or date-time. Unlike `Date.parse`, it refuses 30 February. */
export function parseInstant(text: string): Instant | undefined {
  const parts = ISO_8601.exec(text)
  if (!parts) return undefined
  const [, date, day, clock, seconds = ':00', fraction = '', zone] = parts
  if (new Date(`${date}T00:00:00Z`).getUTCDate() !== Number(day)) return undefined
  const offset =
    zone && zone.length > 1 ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z'
  const digits = fraction.padEnd(6, '0')
  const whole = Date.parse(`${date}T${clock ?? '00:00'}${seconds}.${digits.slice(0, 3)}${offset}`)
  if (Number.isNaN(whole)) return undefined
  return { time: whole + Number(digits.slice(3, 6)) / 1000, local: clock !== undefined && zone === undefined }
}

export const INSTANT_HINT =
  'an ISO 8601 date, or a date-time with Z or an offset, such as 2026-03-01T09:30:00Z'
