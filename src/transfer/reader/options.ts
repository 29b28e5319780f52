/** The options and the results of reading a file for import. */
import type { Problem } from '../../errors.js'
import type { Doc } from '../../schema/values/documents.js'

/** The options that take one of a few values. */
export const READER_CHOICES = {
  format: ['csv', 'tsv', 'json', 'ndjson'],
  quotes: ['double', 'backslash', 'none'],
  text: ['marked', 'verbatim'],
  decimal: ['point', 'comma'],
  dateOrder: ['dmy', 'mdy', 'ymd'],
  dateNumbers: ['excel', 'excel1904', 'seconds', 'milliseconds'],
} as const

type Choice<Key extends keyof typeof READER_CHOICES> = (typeof READER_CHOICES)[Key][number]

export type FileFormat = Choice<'format'>

export interface InputFile {
  /** The file's name; undefined for standard input. */
  name: string | undefined
  /** Each call starts at the first byte, and several may be under way at once. */
  open(): AsyncIterable<Uint8Array>
}

/** How to read a file where its content does not show it. Messages name `dateOrder` as `--date-order`, and so on. */
export interface ReaderOptions {
  format?: FileFormat | undefined
  encoding?: string | undefined
  delimiter?: string | undefined
  quotes?: Choice<'quotes'> | undefined
  headerLine?: string | number | undefined
  columns?: string | undefined
  rename?: readonly string[] | undefined
  ignore?: readonly string[] | undefined
  null?: readonly string[] | undefined
  text?: Choice<'text'> | undefined
  keepExponents?: boolean | undefined
  padRows?: boolean | undefined
  listSeparator?: string | undefined
  decimal?: Choice<'decimal'> | undefined
  dateOrder?: Choice<'dateOrder'> | undefined
  timezone?: string | undefined
  yearsFrom?: string | number | undefined
  dateNumbers?: Choice<'dateNumbers'> | undefined
}

/** Paths in the item. The empty one stands for the undeclared fields of a loose item. */
export type MentionedPaths = readonly (readonly (string | number)[])[]

export interface Row {
  /** The line of the file on which the row begins. */
  line: number
  /** Input for the schema or, if it has `_etag`, the schema's output. A value that has a problem may be missing. */
  data: Doc
  /** The paths that the row sets even if `data` lacks them: the columns of a table, or the nulls that mean absent. */
  mentioned?: MentionedPaths | undefined
  problems?: Problem[] | undefined
}

export interface RowReader {
  format: FileFormat
  /** Returns the name of a path's column, for a message. */
  columnOf(path: string): string
  /** Yields small batches. Each call starts at the first row. */
  rows(): AsyncIterable<Row[]>
}

/** One file format: its raw records, and how to turn one into a row. */
export interface RecordSource<T> {
  records(): AsyncIterable<T[]>
  /** Undefined for a record that holds nothing. It may be called again for the same record. */
  rowOf(record: T): Row | undefined
  columnOf(path: string): string
}
