/** Time zones and their offsets. */
import { flagError } from '../errors.js'

export const DAY = 86_400_000
const OFFSET = /^(?:Z|UTC?|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d))?(?::(\d\d))?)?$/i
const DAYS_KEPT = 100_000

/** Reads `Z`, `UTC`, `+01:00`, `GMT-5` and the like, as milliseconds east of Greenwich. */
export function offsetOf(text: string): number | undefined {
  const parts = text === '' ? null : OFFSET.exec(text.replace('−', '-'))
  if (!parts) return undefined
  const [, sign, hours = 0, minutes = 0, seconds = 0] = parts
  if (Number(hours) > 23) return undefined
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds))
}

function lookupOf(timeZone: string): (time: number) => number {
  const fixed = offsetOf(timeZone)
  if (fixed !== undefined) return () => fixed
  try {
    const { format } = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
    return (time) => offsetOf(format(time).split(' ').at(-1) as string) as number
  } catch {
    const remedy = 'use UTC, +01:00 or a name such as Europe/Paris'
    throw flagError('--timezone', `does not know "${timeZone}"; ${remedy}`)
  }
}

export class Zone {
  readonly #offsetAt: (time: number) => number
  readonly #byDay = new Map<number, number>()

  constructor(readonly name: string) {
    this.#offsetAt = lookupOf(name)
  }

  #offsetOn(day: number): number {
    if (this.#byDay.size > DAYS_KEPT) this.#byDay.clear()
    const offset = this.#byDay.get(day) ?? this.#offsetAt(day * DAY)
    this.#byDay.set(day, offset)
    return offset
  }

  /** The offsets at which clocks show this time: none in a skipped hour, two in a repeated one. */
  offsetsOf(clock: number): number[] {
    const day = Math.floor(clock / DAY)
    const [before, after] = [this.#offsetOn(day - 1), this.#offsetOn(day + 2)]
    if (before === after) return [before]
    return [before, after].filter((offset) => this.#offsetAt(clock - offset) === offset)
  }
}
