/** The options and the results of reading a file for import. */
import type { Problem } from '../../../errors.js'
import type { Doc } from '../../../schema/values/documents.js'

export type FileFormat = 'csv' | 'tsv' | 'json' | 'ndjson'
export type Decimal = 'point' | 'comma'
export type DateOrder = 'dmy' | 'mdy' | 'ymd'

export interface InputFile {
  /** The file's name; undefined for standard input. */
  name: string | undefined
  /** Each call starts at the first byte, and several may be under way at once. */
  open(): AsyncIterable<Uint8Array>
}

/** The values of `READER_FLAGS`, as the command line gives them. */
export interface ReaderOptions {
  format?: FileFormat | undefined
  encoding?: string | undefined
  delimiter?: string | undefined
  quotes?: 'double' | 'backslash' | 'none' | undefined
  headerLine?: string | number | undefined
  columns?: string | undefined
  rename?: readonly string[] | undefined
  ignore?: readonly string[] | undefined
  null?: readonly string[] | undefined
  text?: 'marked' | 'verbatim' | undefined
  keepExponents?: boolean | undefined
  padRows?: boolean | undefined
  listSeparator?: string | undefined
  decimal?: Decimal | undefined
  dateOrder?: DateOrder | undefined
  timezone?: string | undefined
  yearsFrom?: string | number | undefined
  dateNumbers?: 'excel' | 'excel1904' | 'seconds' | 'milliseconds' | undefined
}

export interface ReaderFlag {
  flags: string
  description: string
  choices?: readonly string[]
  repeatable?: boolean
}

export const READER_FLAGS: readonly ReaderFlag[] = [
  {
    flags: '--format <format>',
    description: 'the format, where the name or content does not show it',
    choices: ['csv', 'tsv', 'json', 'ndjson'],
  },
  { flags: '--encoding <name>', description: 'the character encoding, such as windows-1251 or shift_jis' },
  { flags: '--delimiter <character>', description: 'what parts the cells, such as ";" or tab' },
  {
    flags: '--quotes <style>',
    description: 'how a quote is written in a quoted cell, or none if cells are never quoted',
    choices: ['double', 'backslash', 'none'],
  },
  { flags: '--header-line <number>', description: 'the line that names the columns' },
  { flags: '--columns <names>', description: 'the columns of a file without a header, parted by commas' },
  { flags: '--rename <column=field>', description: 'read a column or key as that field', repeatable: true },
  { flags: '--ignore <column>', description: 'leave out a column or key', repeatable: true },
  {
    flags: '--null <text>',
    description: 'a cell that stands for no value, such as NULL or N/A',
    repeatable: true,
  },
  {
    flags: '--text <style>',
    description: "whether a leading ' and the word null are marks, as in an export, or text",
    choices: ['marked', 'verbatim'],
  },
  { flags: '--keep-exponents', description: 'take 1.23E+15 in a text field as it stands' },
  { flags: '--pad-rows', description: 'take the cells that a short row lacks as empty' },
  { flags: '--list-separator <text>', description: 'what parts the elements of a list in one cell' },
  {
    flags: '--decimal <sign>',
    description: 'the decimal sign, which settles 1,234',
    choices: ['point', 'comma'],
  },
  {
    flags: '--date-order <order>',
    description: 'the order of day, month and year, which settles 03/04/2026',
    choices: ['dmy', 'mdy', 'ymd'],
  },
  {
    flags: '--timezone <zone>',
    description: 'the zone of times that name none, such as UTC or Europe/Paris',
  },
  {
    flags: '--years-from <year>',
    description: 'the first of the hundred years that two digits stand for, such as 1950',
  },
  {
    flags: '--date-numbers <unit>',
    description: 'what a number in a date field counts',
    choices: ['excel', 'excel1904', 'seconds', 'milliseconds'],
  },
]

/** Paths in the item. The empty one stands for the undeclared fields of a loose item. */
export type MentionedPaths = readonly (readonly (string | number)[])[]

export interface Row {
  /** The line of the file on which the row begins. */
  line: number
  /** Input for the schema or, if it has `_etag`, the schema's output. A value that has a problem may be missing. */
  data: Doc
  /** The paths that the row sets even if `data` lacks them: the columns of a table, or the nulls that mean absent. */
  named?: MentionedPaths | undefined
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
