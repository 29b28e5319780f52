/** From the bytes of a CSV, TSV, JSON or NDJSON file to rows typed by the schema. */
import { parse } from 'csv-parse/sync'
import type { Doc } from '../../schema/documents.js'
import type { Model } from '../../schema/model.js'
import type { Input, Reading, ReadingOptions } from './options.js'

export {
  type Format,
  type Input,
  READING_FLAGS,
  type Reading,
  type ReadingOptions,
  type Row,
} from './options.js'

export async function openReading(_model: Model, input: Input, options: ReadingOptions): Promise<Reading> {
  const format = options.format ?? (input.name?.endsWith('.csv') ? 'csv' : 'ndjson')
  return {
    format,
    columnOf: (path) => path,
    async *rows() {
      const chunks: Uint8Array[] = []
      for await (const chunk of input.open()) chunks.push(chunk)
      const text = new TextDecoder().decode(Buffer.concat(chunks))
      const rows =
        format === 'csv'
          ? parse<Doc>(text, { columns: true }).map((data, i) => ({ line: i + 2, data }))
          : text
              .split('\n')
              .flatMap((line, i) => (line.trim() ? { line: i + 1, data: JSON.parse(line) } : []))
      for (let i = 0; i < rows.length; i += 250) yield rows.slice(i, i + 250)
    },
  }
}
