/** Reads a CSV, TSV, JSON or NDJSON file as rows, whose values have the types that the schema expects. */
import type { Model } from '../../schema/model/model.js'
import { decodeFile } from './bytes/decoding.js'
import { readStart } from './bytes/lines.js'
import { jsonRecordSource } from './json/source.js'
import type { FileFormat, InputFile, ReaderOptions, RecordSource, Row, RowReader } from './options.js'
import { tableRecordSource } from './table/source.js'
import { type Evidence, readerContextOf } from './values/context.js'

/** How many characters at the start of a file are searched for its format, delimiter and header. */
const START = 64 * 1024
const EXTENSIONS = new Map<string, FileFormat>([
  ['csv', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
  ['json', 'json'],
  ['ndjson', 'ndjson'],
  ['jsonl', 'ndjson'],
])

const BATCH_ROWS = 500

async function scanForEvidence<T>(source: RecordSource<T>, evidence: Evidence): Promise<void> {
  for await (const records of source.records()) for (const record of records) source.rowOf(record)
  evidence.complete = true
  evidence.wanted = false
}

/** Turns records into rows. If a value is ambiguous, it first scans the whole file for evidence. */
async function* rowsOf<T>(source: RecordSource<T>, evidence: Evidence): AsyncGenerator<Row[]> {
  const typed = (records: T[]): Row[] =>
    records.map((record) => source.rowOf(record)).filter((row) => row !== undefined)
  for await (const records of source.records()) {
    for (let at = 0; at < records.length; at += BATCH_ROWS) {
      const batch = records.slice(at, at + BATCH_ROWS)
      let rows = typed(batch)
      if (evidence.wanted) {
        await scanForEvidence(source, evidence)
        rows = typed(batch)
      }
      if (rows.length > 0) yield rows
    }
  }
}

function detectFormat(name: string | undefined, start: string): FileFormat {
  const named = EXTENSIONS.get(/\.(\w+)$/.exec(name ?? '')?.[1]?.toLowerCase() ?? '')
  if (named) return named
  // A lone object is JSON, since it may wrap the items. The first line of a backup may be longer than `start`.
  if (/^\s*\{.*\}[ \t]*[\r\n]\s*\S|^\s*\{"(?:id|\$\w+)":/.test(start)) return 'ndjson'
  if (/^\s*(?:\{\s*["}]|\[\s*[{\]])/.test(start)) return 'json'
  return /^[^\r\n]*\t/.test(start) ? 'tsv' : 'csv'
}

/** An error of the whole file is thrown, here or while rows are read. An error of one row goes into its `problems`. */
export async function openRowReader(
  model: Model,
  input: InputFile,
  options: ReaderOptions,
): Promise<RowReader> {
  const context = readerContextOf(options)
  const text = await decodeFile(input, options.encoding)
  const start = await readStart(text.pieces(), START)
  const format = options.format ?? detectFormat(input.name, start)
  const readerOf = <T>(source: RecordSource<T>): RowReader => ({
    format,
    columnOf: source.columnOf,
    rows: () => rowsOf(source, context.evidence),
  })
  return format === 'json' || format === 'ndjson'
    ? readerOf(jsonRecordSource(model, text, start, format === 'ndjson', context))
    : readerOf(tableRecordSource(model, text, start, format, context))
}
