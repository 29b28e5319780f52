/** Finds a table's delimiter and header. It picks the pair that names the most fields. */
import { ResourceError } from '../../../errors.js'
import { lineEndsIn } from '../bytes/lines.js'
import { fileError, flagError, quoted } from '../errors.js'
import type { FileFormat, ReaderOptions } from '../options.js'
import { renamesOf, wholeNumberFlag } from '../values/context.js'
import type { ExpectedType } from '../values/expected-type.js'
import { type Heading, headingOf } from './headers.js'
import { type Cells, type Dialect, Splitter } from './records.js'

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

function delimitersOf(
  format: FileFormat,
  { delimiter }: ReaderOptions,
  hinted: string | undefined,
): string[] {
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

/** `start` is the first part of the text. Undefined for a file with nothing in it. */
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
  const dialects = delimitersOf(format, options, hinted).map(
    (delimiter): Dialect => ({ delimiter, quotes, padded: false, firstLine }),
  )
  const faults: ResourceError[] = []
  if (options.columns !== undefined) {
    const headings = headingsOf(options.columns.split(','))
    const fits = (dialect: Dialect): boolean =>
      sampleOf(start, dialect, faults)[0]?.cells.length === headings.length
    const dialect = dialects.find(fits) ?? (dialects[0] as Dialect)
    return {
      dialect: { ...dialect, firstLine: headerLine ? headerLine + 1 : firstLine },
      header: undefined,
      headings,
    }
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
  if (headerLine) return best
  checkHeader(best, item)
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
