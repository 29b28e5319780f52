/** Reads rows from CSV and TSV. */
import type { Problem } from '../../../errors.js'
import type { Model } from '../../../schema/model/model.js'
import { isWithin } from '../../../schema/values/object-paths.js'
import { csvColumnsOf } from '../../formats/columns.js'
import type { DecodedFile } from '../bytes/decoding.js'
import { lineEndsIn } from '../bytes/lines.js'
import { fileError, quoted } from '../errors.js'
import type { FileFormat, RecordSource, Row } from '../options.js'
import { type ReaderContext, renamesOf } from '../values/context.js'
import { expectedItemType } from '../values/expected-type.js'
import { type PlacedColumn, rowAssembler } from './assembly.js'
import { checkHeadings, checkRenamed, type Heading, headingOf, type Layout, layoutOf } from './layout.js'
import { type Cells, splitRecords } from './records.js'

type Assembly = ReturnType<typeof rowAssembler>

const OUR_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const HEADER_SOUGHT = 'a header must end within the first 65,536 characters of the file'

/** For a file whose start is blank. It fails if anything follows, so that the file is not mistaken for an empty one. */
function blankSource(text: DecodedFile, start: string): RecordSource<Cells> {
  const signs = new Set([...start, ...',;|"\x1a'])
  async function* records(): AsyncGenerator<Cells[]> {
    let line = 1
    for await (const piece of text.pieces()) {
      const at = piece.split('').findIndex((sign) => !signs.has(sign) && sign.trim() !== '')
      line += lineEndsIn(at < 0 ? piece : piece.slice(0, at))
      if (at >= 0) throw fileError(line, `${HEADER_SOUGHT}; remove the empty lines and cells before it`)
      yield []
    }
  }
  return { records, rowOf: () => undefined, columnOf: (path) => path }
}

function positionOf(headings: readonly Heading[], key: string): number {
  return headings.findIndex(({ path }) => Array.isArray(path) && path.length === 1 && path[0] === key)
}

/** Chooses an assembler for each row. A row added to an export has neither an `_etag` nor our format of `created`. */
function assemblyFor(
  model: Model,
  layout: Layout,
  text: DecodedFile,
  crlf: boolean,
  context: ReaderContext,
): (cells: string[]) => Assembly {
  const { headings, dialect } = layout
  const columns = headings.flatMap(({ path }, position): PlacedColumn[] =>
    Array.isArray(path) ? [{ position, path }] : [],
  )
  const exact = headings.every(({ name, path }) => !Array.isArray(path) || name === (path.join('.') || '*'))
  const names = headings.map(({ name }) => name).join()
  const exportedNames = (omit: readonly string[]): string[] =>
    csvColumnsOf(model, { omit }).map((c) => c.header)
  const whole = [model.hidden, []].some((omit) => names === exportedNames(omit).join())
  const [created, etag] = [positionOf(headings, 'created'), positionOf(headings, '_etag')]
  const likely = exact && text.utf8Mark && dialect.delimiter === ',' && etag < 0
  const flag = context.options.text
  const input = expectedItemType(model, 'input')
  const exported = etag < 0 ? input : expectedItemType(model, 'output')
  const ours = rowAssembler(exported, columns, { ...context, author: 'us', mayBeExport: false })
  const author = flag === 'marked' ? 'us' : likely ? 'likely' : 'other'
  const mayBeExport = likely && crlf && positionOf(headings, 'id') >= 0 && !flag
  const theirs = rowAssembler(input, columns, { ...context, author, mayBeExport })
  if (etag >= 0) return (cells) => (cells[etag]?.trim() ? ours : theirs)
  if (flag || created < 0 || !(whole || likely)) return () => theirs
  return (cells) => (OUR_TIME.test(cells[created] ?? '') ? ours : theirs)
}

/** Returns a check for rows whose cells do not line up with the header. */
function shapeCheck({ headings, header }: Layout, padRows: boolean): (cells: string[]) => string | undefined {
  const width = headings.findLastIndex(({ name }) => name !== '') + 1
  const unnamed = headings.flatMap(({ path }, i) => (path === undefined ? i : []))
  const names = header?.cells ?? headings.map(({ name }) => name)
  const isHeader = (cells: string[]): boolean =>
    width > 1 && names.every((name, i) => name === cells[i]?.replace('\ufeff', ''))
  return (cells) => {
    if (cells.length < width && !padRows)
      return `has ${cells.length} of the header's ${width} cells; if only empty ones at its end are missing, pass --pad-rows`
    if (cells.length > headings.length && cells.slice(headings.length).some((cell) => cell.trim()))
      return `has ${cells.length} cells, but the header has ${width}; put quotes around a cell that holds the delimiter`
    const stray = unnamed.find((i) => cells[i]?.trim())
    if (stray !== undefined) {
      const flags = `--ignore "#${stray + 1}" or --rename "#${stray + 1}=field"`
      return `has ${quoted(cells[stray] as string)} in a column without a name; pass ${flags}`
    }
    return cells[1] === names[1] && isHeader(cells) ? 'repeats the header; remove the line' : undefined
  }
}

function columnNamer(headings: readonly Heading[]): (path: string) => string {
  const named = headings.flatMap(({ name, path }, i) =>
    Array.isArray(path) && path.length > 0 ? { name: name || `#${i + 1}`, dotted: path.join('.') } : [],
  )
  return (path) => {
    const around = named.filter(({ dotted }) => isWithin(path, dotted))
    return around.sort((a, b) => b.dotted.length - a.dotted.length)[0]?.name ?? path
  }
}

/** `start` is the first part of the text. */
export function tableRecordSource(
  model: Model,
  text: DecodedFile,
  start: string,
  format: FileFormat,
  given: ReaderContext,
): RecordSource<Cells> {
  const { options } = given
  const found = layoutOf(start, format, expectedItemType(model, 'input'), options)
  if (!found) return blankSource(text, start)
  const { dialect, header } = found
  const output = expectedItemType(model, 'output')
  const headings =
    header && positionOf(found.headings, '_etag') >= 0
      ? header.cells.map((cell, i) => headingOf(cell, i, output, renamesOf(options)))
      : found.headings
  const known = csvColumnsOf(model).map((column) => column.header)
  checkRenamed(headings, options)
  checkHeadings(header?.line, headings, known)
  const layout = { ...found, headings }
  const context = { ...given, pointIsUsual: dialect.delimiter === ',' }
  const assembly = assemblyFor(model, layout, text, start.includes('\r\n'), context)
  const shapeProblem = shapeCheck(layout, options.padRows ?? false)
  const mentioned = headings.map(({ path }) => path).filter((path) => typeof path === 'object')
  return {
    records: () => splitRecords(text.pieces(), dialect),
    columnOf: columnNamer(headings),
    rowOf({ line, cells }): Row | undefined {
      if (line === header?.line && cells.some((cell, i) => cell.trim() !== (header.cells[i] ?? '').trim()))
        throw fileError(line, `${HEADER_SOUGHT}; use fewer columns or shorter names, or JSON`)
      // A lone empty cell can only have been written as "", which is how a file of one column keeps an empty row.
      const kept = headings.length === 1 && cells.length === 1 && (cells[0] === '' || text.utf8Mark)
      if (line === header?.line || (!kept && cells.every((cell) => cell.trim() === ''))) return undefined
      const misshapen = shapeProblem(cells)
      if (misshapen) return { line, data: {}, problems: [['', misshapen]] }
      const problems: Problem[] = []
      context.size.begin(cells.reduce((length, cell) => length + cell.length, 0))
      const data = assembly(cells)(cells, problems)
      return problems.length > 0 ? { line, data, mentioned, problems } : { line, data, mentioned }
    },
  }
}
