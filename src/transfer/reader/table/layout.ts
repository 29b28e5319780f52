/** Finds a table's delimiter and header, and maps the names of its columns to paths in the item. */

import { ResourceError } from '../../../errors.js'
import { suggest } from '../../../schema/names.js'
import { escapeFormula } from '../../formats/cells.js'
import { lineEndsIn } from '../bytes/lines.js'
import { fileError, flagError, quoted } from '../errors.js'
import type { FileFormat, ReaderOptions } from '../options.js'
import { type Renames, renamesOf, wholeNumberFlag } from '../values/context.js'
import { type ExpectedType, foldName } from '../values/expected-type.js'
import { type Cells, type Dialect, Splitter } from './records.js'

/** A number is a position in a list. Empty for the column that gathers a loose item's other keys. */
export type ColumnPath = readonly (string | number)[]

export interface Heading {
  readonly name: string
  /** Undefined if the schema has no field for the column. */
  readonly path: ColumnPath | 'ignored' | undefined
  /** The column names a field that the schema or a flag declares, and not just any key of a record or loose object. */
  readonly declared: boolean
}

const BOUNDARY = /[\s_./[\]-]+|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\d)/gu
const POSITION = /^\[?(\d{1,4})\]?(?:[\s_./]+|$|(?=\[))/
const LONGEST_NAME = 200
const MAX_CAUSES = 100

function inside(expected: ExpectedType, key: string | number, rest: string, anyKey: boolean): ColumnPath[] {
  const part = expected.at(key)
  if (!part) return []
  return rest === '' ? [[key]] : pathsFor(part, rest, anyKey).map((path) => [key, ...path])
}

/** Every path that a name can mean. With `anyKey`, the keys of records and loose objects count too. */
function pathsFor(expected: ExpectedType, name: string, anyKey: boolean): ColumnPath[] {
  if (expected.keys.includes(name)) return [[name]]
  const position = expected.types.has('array') ? POSITION.exec(name) : null
  if (position) return inside(expected, Number(position[1]), name.slice(position[0].length), anyKey)
  const dotted = expected.keys.filter((key) => name.startsWith(`${key}.`))
  const exact = dotted.flatMap((key) => inside(expected, key, name.slice(key.length + 1), anyKey))
  if (exact.length > 0) return exact
  const whole = expected.keyFor(name)
  if (whole !== undefined) return [[whole]]
  const nested = [...name.matchAll(BOUNDARY)].flatMap(({ 0: sign, index }) => {
    const key = expected.keyFor(name.slice(0, index))
    const rest = name.slice(index + sign.length)
    if (key === undefined || rest === '') return []
    return inside(expected, key, sign === '[' ? rest.replace(']', '') : rest, anyKey && /[.[]/.test(sign))
  })
  if (nested.length > 0 || !anyKey || !expected.open || name === '__proto__') return nested
  const [first = '', ...others] = name.split('.')
  const deeper =
    first === '__proto__' || others.includes('') ? [] : inside(expected, first, others.join('.'), true)
  return deeper.length > 0 ? deeper : inside(expected, name, '', true)
}

export function headingOf(cell: string, position: number, item: ExpectedType, renames: Renames): Heading {
  const unmarked = cell.startsWith("'") && escapeFormula(cell.slice(1)) === cell ? cell.slice(1) : cell
  const name = item.keys.includes(unmarked) ? unmarked : unmarked.trim()
  const numbered = `#${position + 1}`
  const given = renames.get(renames.has(numbered) ? numbered : foldName(name))
  if (given === null) return { name, path: 'ignored', declared: renames.has(foldName(name)) }
  const wanted = given ?? name
  if (wanted === '' || wanted.length > LONGEST_NAME) return { name, path: undefined, declared: false }
  if (wanted === '*' && item.open && !item.keys.includes('*')) return { name, path: [], declared: true }
  const declared = pathsFor(item, wanted, false)
  const [path, other] = declared.length > 0 ? declared : pathsFor(item, wanted, true)
  const known = declared.length > 0 || (path !== undefined && item.keys.includes(String(path[0])))
  return { name, path: other ? undefined : path, declared: known }
}

export function checkRenamed(headings: readonly Heading[], { rename }: ReaderOptions): void {
  const names = headings.flatMap(({ name }, i) => [foldName(name), `#${i + 1}`])
  const stray = rename?.find((pair) => !names.includes(foldName(pair.slice(0, pair.lastIndexOf('=')))))
  if (stray === undefined) return
  const remedy =
    "put the file's column before the = and the field after it, and repeat the flag for each column"
  throw flagError('--rename', `${quoted(stray)} names no column of the file; ${remedy}`)
}

/** Refuses a header in which a column has no field, or two columns have the same one. */
export function checkHeadings(
  line: number | undefined,
  headings: readonly Heading[],
  known: readonly string[],
): void {
  const causes: string[] = []
  const seen = new Map<string, number>()
  for (const [i, { name, path }] of headings.entries()) {
    if (causes.length === MAX_CAUSES) break
    if (name === '' && path === undefined) continue
    if (path === undefined)
      causes.push(`the column ${quoted(name)} is not in the schema (${suggest(name, known)})`)
    else if (path !== 'ignored') {
      const earlier = seen.get(JSON.stringify(path))
      if (earlier !== undefined)
        causes.push(`columns #${earlier + 1} and #${i + 1} are both ${quoted(path.join('.') || name)}`)
      seen.set(JSON.stringify(path), i)
    }
  }
  if (causes.length === 0) return
  const remedy =
    'pass --rename "column=field" or --ignore "column", with its name or its number, such as "#3"'
  throw fileError(line, `${causes.join('; ')}; ${remedy}`)
}

export interface Layout {
  readonly dialect: Dialect
  /** Undefined where --columns stands for the header. */
  readonly header: Cells | undefined
  readonly headings: readonly Heading[]
}

interface Candidate extends Layout {
  readonly header: Cells
  readonly above: readonly Cells[]
  readonly score: number
}

const DELIMITERS = [',', ';', '\t', '|']
const NAMED: Record<string, string> = {
  tab: '\t',
  '\\t': '\t',
  comma: ',',
  semicolon: ';',
  pipe: '|',
  space: ' ',
}
const HINT = /^("?)sep=(.)\1[,;\t]*(?:[\r\n]|$)/i
const RECORDS_SEARCHED = 30

function delimitersOf(format: FileFormat, delimiter?: string, hinted?: string): string[] {
  if (delimiter === undefined) {
    if (hinted) return [hinted]
    return format === 'tsv' ? ['\t', ...DELIMITERS.filter((sign) => sign !== '\t')] : DELIMITERS
  }
  const sign = Object.hasOwn(NAMED, delimiter) ? (NAMED[delimiter] as string) : delimiter
  if (!/^[^"\r\n]$/.test(sign))
    throw flagError('--delimiter', `takes one character or "tab", not "${delimiter}"`)
  return [sign]
}

function widthOf({ cells }: Cells): number {
  return cells.filter((cell) => cell.trim() !== '').length
}

/** Returns the records before the first error. A wrong delimiter, or the end of the sample, may break the quoting. */
function sampleOf(start: string, dialect: Dialect, faults: ResourceError[]): Cells[] {
  const found: Cells[] = []
  try {
    for (const batch of new Splitter(dialect).push(start, true))
      for (const record of batch) found.push(record)
  } catch (error) {
    if (!(error instanceof ResourceError)) throw error
    faults.push(error)
  }
  return found.filter((record) => widthOf(record) > 0).slice(0, RECORDS_SEARCHED)
}

function isPadded({ cells }: Cells): boolean {
  const named = cells.filter((cell) => cell !== '')
  return (
    named.length > 1 && named.slice(1).every((cell, i) => cell.startsWith(' ') || named[i]?.endsWith(' '))
  )
}

/** Picks the delimiter and header that name the most fields in `start`. Undefined for a file with nothing in it. */
export function layoutOf(
  start: string,
  format: FileFormat,
  item: ExpectedType,
  options: ReaderOptions,
): Layout | undefined {
  const renames = renamesOf(options)
  const headingsOf = (cells: readonly string[]): Heading[] =>
    cells.map((cell, i) => headingOf(cell, i, item, renames))
  const hinted = HINT.exec(start)?.[2]
  const headerLine = wholeNumberFlag('--header-line', options.headerLine)
  const firstLine = headerLine ?? (hinted ? 2 : 1)
  const quotes = options.quotes ?? 'double'
  const dialects = delimitersOf(format, options.delimiter, hinted).map(
    (delimiter): Dialect => ({ delimiter, quotes, padded: false, firstLine }),
  )
  const faults: ResourceError[] = []
  if (options.columns !== undefined) {
    const headings = headingsOf(options.columns.split(','))
    const fits = (dialect: Dialect): boolean =>
      sampleOf(start, dialect, faults)[0]?.cells.length === headings.length
    const dialect = dialects.find(fits) ?? (dialects[0] as Dialect)
    const firstRow = headerLine ? headerLine + 1 : firstLine
    return { dialect: { ...dialect, firstLine: firstRow }, header: undefined, headings }
  }
  const candidates = dialects.flatMap((plain) => {
    const records = sampleOf(start, plain, faults).slice(0, headerLine ? 1 : undefined)
    return records.map((found, i): Candidate => {
      const dialect = { ...plain, padded: isPadded(found), firstLine: found.line }
      const header = (dialect.padded && sampleOf(start, dialect, faults)[0]) || found
      const headings = headingsOf(header.cells)
      const declared = new Set(headings.filter((heading) => heading.declared).map(({ name }) => name))
      return { dialect, header, headings, above: records.slice(0, i), score: declared.size }
    })
  })
  const [best] = candidates.sort(
    (a, b) =>
      b.score - a.score ||
      (a.score > 0 ? a.header.line - b.header.line : 0) ||
      widthOf(b.header) - widthOf(a.header),
  )
  if (!best) {
    if (faults[0]) throw faults[0]
    if (headerLine)
      throw flagError('--header-line', `is past the ${lineEndsIn(start)} lines that were searched`)
    return undefined
  }
  if (!headerLine) checkHeader(best, item)
  return best
}

function checkHeader({ header, above, score, dialect }: Candidate, item: ExpectedType): void {
  if (score === 0 && (!item.open || item.keys.length > 4)) {
    const fields = item.keys.filter((key) => key !== '_etag').join(', ')
    throw fileError(
      header.line,
      `no header found: ${quoted(header.cells.join(dialect.delimiter))} names none of ${fields}; ` +
        'pass --columns if the file has no header, or else --rename, --delimiter or --header-line',
    )
  }
  const wide = above.find((record) => widthOf(record) >= Math.max(2, widthOf(header)))
  if (wide) {
    const cause = `is as wide as the header on line ${header.line}, so it may be more than a title`
    throw fileError(wide.line, `${cause}; name the header with --header-line`)
  }
}
