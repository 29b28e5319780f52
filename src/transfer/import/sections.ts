/** Divides an input into batches of numbered rows, and the lines of the files that follow an item in a backup. */

import { type Doc, roughLength } from '../../schema/values/documents.js'
import type { Row, RowReader } from '../reader/options.js'

export interface NumberedRow extends Row {
  /** Its position among the items, from 0. The line cannot serve, since JSON may have all items on one. */
  readonly number: number
}

export type InputSection =
  | { readonly rows: NumberedRow[] }
  | { readonly file: Doc; readonly line: number }
  | { readonly bytes: unknown; readonly line: number }

/** Writing this many rows, or this much text, blocks Redis for about 20 ms. */
const ROWS_PER_BATCH = 400
const LENGTH_PER_BATCH = 200_000

export async function* readSections(reader: RowReader): AsyncGenerator<InputSection, undefined> {
  const mayHoldFiles = reader.format === 'ndjson'
  let rows: NumberedRow[] = []
  let length = 0
  let number = 0
  for await (const batch of reader.rows()) {
    for (const { line, data, mentioned, problems } of batch) {
      const ofFile = mayHoldFiles && !('_etag' in data) && ('$file' in data || '$bytes' in data)
      if (!ofFile) {
        rows.push({ line, data, mentioned, problems, number: number++ })
        length += roughLength(data)
      }
      if (rows.length > 0 && (ofFile || rows.length === ROWS_PER_BATCH || length > LENGTH_PER_BATCH)) {
        yield { rows }
        rows = []
        length = 0
      }
      if (ofFile) yield '$file' in data ? { file: data, line } : { bytes: data.$bytes, line }
    }
  }
  if (rows.length > 0) yield { rows }
}
