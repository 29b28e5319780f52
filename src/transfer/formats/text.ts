/** Writes items as a stream of NDJSON or CSV text. */

import { type Options, stringify } from 'csv-stringify/sync'
import { toWire } from '../../codec/wire.js'
import type { Doc } from '../../schema/values/documents.js'
import { valueAt, withValue } from '../../schema/values/object-paths.js'
import { cellOf, escapeFormula } from './cells.js'
import type { CsvColumn } from './columns.js'

/** Large enough to spare a write for each line, and small enough to keep memory flat. */
const PIECE_LENGTH = 64 * 1024

/** Takes an item only when a piece is asked for, so the consumer sets the pace. */
export async function* inPieces<T>(
  items: AsyncIterable<T>,
  lineOf: (item: T) => string,
  opening = '',
): AsyncGenerator<string, void> {
  let piece = opening
  for await (const item of items) {
    piece += lineOf(item)
    if (piece.length < PIECE_LENGTH) continue
    yield piece
    piece = ''
  }
  if (piece !== '') yield piece
}

function only(item: Doc, paths: readonly string[]): Doc {
  return paths.reduce((part: Doc, path) => {
    const value = valueAt(item, path)
    return value === undefined ? part : withValue(part, path, value)
  }, {})
}

/** Writes one item to a line, as the REST API's JSON: whole, or with only the given paths. */
export function ndjsonOf(items: AsyncIterable<Doc>, paths?: readonly string[]): AsyncGenerator<string, void> {
  return inPieces(items, (item) => `${toWire(paths ? only(item, paths) : item)}\n`)
}

/** Without this mark, Excel reads the file in the system's code page. */
const BYTE_ORDER_MARK = '\uFEFF'
/** The library quotes only its own delimiters, but a spreadsheet may split at these too. */
const SPLITS = /[\r\n\t;]/

/** Writes items as CSV (RFC 4180), with a header. */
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
