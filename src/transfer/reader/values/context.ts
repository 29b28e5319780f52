/** Checks the reader's options, and builds the context that every value is read in. */

import { flagError } from '../errors.js'
import { READER_CHOICES, type ReaderOptions } from '../options.js'
import { foldName } from './expected-type.js'
import { RowSize } from './size.js'
import { Zone } from './zones.js'

/**
 * Collects what a column's values prove about its format, such as the order of day and month. Each possible format is
 * a bit. Readers note the formats that each value allows. The first value that needs the verdict causes one pass over
 * the whole file.
 */
export class Evidence {
  /** A verdict was asked for before the whole file had been seen, so the current rows must be read again. */
  wanted = false
  complete = false
  readonly #allowed = new Map<string, number>()

  note(topic: string, allowed: number): void {
    if (!this.complete) this.#allowed.set(topic, (this.#allowed.get(topic) ?? allowed) & allowed)
  }

  /** Returns the formats that every value allows: none if values disagree, and undefined if nothing was noted. */
  verdict(topic: string): number | undefined {
    this.wanted = !this.complete
    return this.#allowed.get(topic)
  }
}

/** What reading a value needs beyond its text and type. */
export interface ReaderContext {
  readonly options: ReaderOptions
  readonly evidence: Evidence
  readonly size: RowSize
  readonly zone: Zone | undefined
  readonly yearsFrom: number | undefined
  /** True for JSON and for comma-separated files, where 1.234 is normally a fraction. */
  readonly pointIsUsual: boolean
}

/** The context of one column's values. Evidence is collected under the column's name. */
export interface ColumnContext extends ReaderContext {
  readonly column: string
}

export function wholeNumberFlag(flag: string, given: string | number | undefined): number | undefined {
  if (given === undefined) return undefined
  if (!/^[1-9]\d*$/.test(String(given))) throw flagError(flag, `takes a whole number from 1, not "${given}"`)
  return Number(given)
}

export function readerContextOf(options: ReaderOptions): ReaderContext {
  for (const [key, choices] of Object.entries<readonly string[]>(READER_CHOICES)) {
    const flag = `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}`
    const given = options[key as keyof ReaderOptions]
    if (given !== undefined && !choices.includes(String(given)))
      throw flagError(flag, `takes one of ${choices.join(', ')}, not "${given}"`)
  }
  const yearsFrom = wholeNumberFlag('--years-from', options.yearsFrom)
  if (yearsFrom !== undefined && (yearsFrom < 1000 || yearsFrom > 9900))
    throw flagError('--years-from', 'takes a year of four digits, such as 1950')
  if (options.listSeparator === '') throw flagError('--list-separator', 'cannot be empty')
  const zone = options.timezone === undefined ? undefined : new Zone(options.timezone)
  return { options, evidence: new Evidence(), size: new RowSize(), zone, yearsFrom, pointIsUsual: true }
}

/** By folded name: the field to read it as, or null to leave it out. */
export type Renames = ReadonlyMap<string, string | null>

/** Parses --rename and --ignore. */
export function renamesOf({ rename = [], ignore = [] }: ReaderOptions): Renames {
  const renames = new Map<string, string | null>(ignore.map((name) => [foldName(name), null]))
  for (const pair of rename) {
    const at = pair.lastIndexOf('=')
    if (at < 1 || at === pair.length - 1)
      throw flagError('--rename', `takes column=field, such as "E-mail address=email", not "${pair}"`)
    renames.set(foldName(pair.slice(0, at)), pair.slice(at + 1).trim())
  }
  return renames
}
