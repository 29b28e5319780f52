/** Writes items as CSV. */
import { type Options, stringify } from 'csv-stringify/sync'
import type { Doc } from '../../schema/values/documents.js'
import { cellOf, escapeFormula } from './cells.js'
import type { CsvColumn } from './columns.js'
import { inPieces } from './pieces.js'

/** Without this mark, Excel reads the file in the system's code page. */
const BYTE_ORDER_MARK = '\uFEFF'
/** The library quotes only its own delimiters, but a spreadsheet may split at these too. */
const SPLITS = /[\r\n\t;]/

/** RFC 4180, with a header. */
export function csvOf(
  items: AsyncIterable<Doc>,
  columns: readonly CsvColumn[],
): AsyncGenerator<string, void> {
  // The only cell of a row is quoted when empty, since readers skip a blank line.
  const options: Options = {
    record_delimiter: 'windows',
    quoted_match: SPLITS,
    quoted_empty: columns.length === 1 || undefined,
  }
  const lineOf = (cells: string[]): string => stringify([cells], options)
  const header = lineOf(columns.map((column) => escapeFormula(column.header)))
  return inPieces(
    items,
    (item) => lineOf(columns.map((column) => cellOf(item, column))),
    BYTE_ORDER_MARK + header,
  )
}
