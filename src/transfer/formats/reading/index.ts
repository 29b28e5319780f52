/** From the bytes of a CSV, TSV, JSON or NDJSON file to rows typed by the schema. */
import type { Model } from '../../../schema/model.js'
import { textOf } from './bytes/decoding.js'
import { startOf } from './bytes/lines.js'
import { jsonSource } from './json/source.js'
import type { Format, Input, Reading, ReadingOptions } from './options.js'
import { rowsOf, type Source } from './passes.js'
import { tableSource } from './table/source.js'
import { contextOf } from './values/context.js'

export {
  type Format,
  type Input,
  READING_FLAGS,
  type Reading,
  type ReadingOptions,
  type Row,
} from './options.js'

/** In characters: the part of a file in which its format, delimiter and header are sought. */
const START = 64 * 1024
const EXTENSIONS = new Map<string, Format>([
  ['csv', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
  ['json', 'json'],
  ['ndjson', 'ndjson'],
  ['jsonl', 'ndjson'],
])

function formatOf(name: string | undefined, start: string): Format {
  const named = EXTENSIONS.get(/\.(\w+)$/.exec(name ?? '')?.[1]?.toLowerCase() ?? '')
  if (named) return named
  // A lone object is JSON, since it may wrap the items. The first line of a backup may be longer than `start`.
  if (/^\s*\{.*\}[ \t]*[\r\n]\s*\S|^\s*\{"(?:id|\$\w+)":/.test(start)) return 'ndjson'
  if (/^\s*(?:\{\s*["}]|\[\s*[{\]])/.test(start)) return 'json'
  return /^[^\r\n]*\t/.test(start) ? 'tsv' : 'csv'
}

/** Throws for a fault of the whole file, here or while the rows are read. A fault of one row is in its `problems`. */
export async function openReading(model: Model, input: Input, options: ReadingOptions): Promise<Reading> {
  const context = contextOf(options)
  const text = await textOf(input, options.encoding)
  const start = await startOf(text.pieces(), START)
  const format = options.format ?? formatOf(input.name, start)
  const reading = <T>(source: Source<T>): Reading => ({
    format,
    columnOf: source.columnOf,
    rows: () => rowsOf(source, context.evidence),
  })
  return format === 'json' || format === 'ndjson'
    ? reading(jsonSource(model, text, start, format === 'ndjson', context))
    : reading(tableSource(model, text, start, format, context))
}
