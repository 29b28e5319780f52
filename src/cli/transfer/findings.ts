/** What is wrong with the rows of an import, in bounded memory. */
import type { Problem } from '../../errors.js'
import type { RowReader } from '../../transfer/formats/reading/options.js'
import type { Verdicts } from './drafting.js'
import { NumberList } from './number-list.js'

export interface Finding {
  readonly line: number
  /** Null where the row as a whole is at fault. */
  readonly column: string | null
  readonly message: string
}

type Place = { readonly number: number; readonly line: number }

const MOST_LISTED = 1000

export class Findings implements Verdicts {
  readonly #reading: RowReader
  readonly #leftOut = new NumberList()
  readonly listed: Finding[] = []
  /** Problems, of which a row may have several. */
  total = 0
  badRows = 0
  expiredRows = 0

  constructor(reading: RowReader) {
    this.#reading = reading
  }

  isLeftOut(number: number): boolean {
    return this.#leftOut.get(number) !== 0
  }

  bad({ number, line }: Place, problems: readonly Problem[]): void {
    if (!this.isLeftOut(number)) this.badRows++
    this.#leftOut.set(number, 1)
    this.total += problems.length
    for (const [path, message] of problems.slice(0, MOST_LISTED - this.listed.length)) {
      this.listed.push({ line, column: path === '' ? null : this.#reading.columnOf(path), message })
    }
  }

  expired({ number }: Place): void {
    this.#leftOut.set(number, 1)
    this.expiredRows++
  }
}
