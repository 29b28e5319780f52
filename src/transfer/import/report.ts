/** The counts of an import and the problems of its rows, in bounded memory. */

import type { Problem } from '../../errors.js'
import type { RowReader } from '../reader/options.js'
import { NumberList } from './number-list.js'
import type { NumberedRow } from './sections.js'

interface RowProblem {
  readonly line: number
  /** Null if the row as a whole is at fault. */
  readonly column: string | null
  readonly message: string
}

const MAX_LISTED = 1000

export class ImportReport {
  readonly #leftOut = new NumberList()
  /** The first problems, in the order in which they were found. A row may have several. */
  readonly problems: RowProblem[] = []
  /** It includes the problems that are not listed. */
  problemCount = 0
  rows = 0
  badRows = 0
  expiredRows = 0
  inserted = 0
  replaced = 0
  files = 0
  /** Every good row up to this line has been written. */
  writtenToLine = 0

  constructor(private readonly reader: RowReader) {}

  /** True if the row with this number is bad or has expired. */
  isLeftOut(number: number): boolean {
    return this.#leftOut.get(number) !== 0
  }

  addBad({ number, line }: Pick<NumberedRow, 'number' | 'line'>, problems: readonly Problem[]): void {
    if (!this.isLeftOut(number)) this.badRows++
    this.#leftOut.set(number, 1)
    this.problemCount += problems.length
    for (const [path, message] of problems.slice(0, MAX_LISTED - this.problems.length)) {
      this.problems.push({ line, column: path === '' ? null : this.reader.columnOf(path), message })
    }
  }

  addExpired({ number }: NumberedRow): void {
    this.#leftOut.set(number, 1)
    this.expiredRows++
  }
}
