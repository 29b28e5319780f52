/** Checks the reader's flags, and builds the context that every value is read in. */
import { READING_FLAGS, type ReadingOptions } from '../options.js'
import { flagError } from '../refusals.js'
import { Evidence } from './evidence.js'
import { RowSize } from './size.js'
import { Zone } from './zones.js'

/** What reading a value needs beyond its text and type. */
export interface ReaderContext {
  readonly options: ReadingOptions
  readonly evidence: Evidence
  readonly size: RowSize
  readonly zone: Zone | undefined
  readonly yearsFrom: number | undefined
  /** True for JSON and for comma-separated files, where 1.234 is normally a fraction. */
  readonly pointIsUsual: boolean
}

export function wholeNumberFlag(flag: string, given: string | number | undefined): number | undefined {
  if (given === undefined) return undefined
  if (!/^[1-9]\d*$/.test(String(given))) throw flagError(flag, `takes a whole number from 1, not "${given}"`)
  return Number(given)
}

export function readerContextOf(options: ReadingOptions): ReaderContext {
  for (const { flags, choices } of READING_FLAGS) {
    const [flag = ''] = flags.split(' ')
    const key = flag.slice(2).replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())
    const given = options[key as keyof ReadingOptions]
    if (choices && given !== undefined && !choices.includes(String(given)))
      throw flagError(flag, `takes one of ${choices.join(', ')}, not "${given}"`)
  }
  const yearsFrom = wholeNumberFlag('--years-from', options.yearsFrom)
  if (yearsFrom !== undefined && (yearsFrom < 1000 || yearsFrom > 9900))
    throw flagError('--years-from', 'takes a year of four digits, such as 1950')
  if (options.listSeparator === '') throw flagError('--list-separator', 'cannot be empty')
  const zone = options.timezone === undefined ? undefined : new Zone(options.timezone)
  return { options, evidence: new Evidence(), size: new RowSize(), zone, yearsFrom, pointIsUsual: true }
}
