/**
 * From a value to the text of a cell that no spreadsheet runs, and that reads back exactly. A reader takes:
 *
 * - an empty cell as its column's `blank`;
 * - a cell that begins with the mark as the text after it, whatever that is;
 * - `null` as null;
 * - any other cell by its column's type, where `json` is JSON if it parses and otherwise text.
 */
import { toWire } from '../../codec/wire.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import { valueAlong } from '../../schema/values/object-paths.js'
import type { CsvColumn } from './columns.js'

/** The prefix that spreadsheets themselves use for text that must stay text. */
const MARK = "'"
/** The full-width signs start a formula in East Asian locales, and some programs trim a cell first. */
const NEEDS_MARK = /^(?:['\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u
/** Matches a long number that a spreadsheet has shortened. Import refuses it in a text field, unless it is marked. */
export const SHORTENED = /^\d(?:[.,]\d+)?E\+(?:1[1-9]|[2-9]\d)$/

export function parsedJson(text: string): unknown {
  if (!/^\s*[[{"\dtfn-]/.test(text)) return undefined
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

export function escapeFormula(text: string): string {
  return NEEDS_MARK.test(text) ? MARK + text : text
}

/** `mixed` is true in a column that takes more than strings. */
export function needsMark(text: string, mixed: boolean): boolean {
  return (
    text === 'null' ||
    NEEDS_MARK.test(text) ||
    SHORTENED.test(text) ||
    (mixed && parsedJson(text) !== undefined)
  )
}

function textCell({ type, blank }: CsvColumn, text: string): string {
  if (text === '') return blank === 'empty' && type === 'string' ? '' : MARK
  return needsMark(text, type === 'json') ? MARK + text : text
}

function valueIn(item: Doc, { segments, declared }: CsvColumn): unknown {
  if (!declared) return valueAlong(item, segments)
  const others = Object.entries(item).filter(([key]) => !declared.includes(key))
  return others.length > 0 ? Object.fromEntries(others) : undefined
}

export function cellOf(item: Doc, column: CsvColumn): string {
  const value = valueIn(item, column)
  if (value === undefined) return ''
  if (value === null) return column.blank === 'null' ? '' : 'null'
  if (typeof value === 'string') return textCell(column, value)
  if (value instanceof Date) return textCell(column, value.toISOString())
  // Bare digits in a column of mixed types are a number.
  if (typeof value === 'bigint') return column.type === 'json' ? textCell(column, `${value}`) : `${value}`
  return column.type === 'object' && isDoc(value) ? '{}' : toWire(value)
}
