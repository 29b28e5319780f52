/** Sorts the rows of an input into items and the files that follow them, and numbers the items. */
import type { Problem } from '../../errors.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'
import type { Row, RowReader } from '../../transfer/formats/reading/options.js'

export interface ItemEntry extends Row {
  /** Its place among the items, from 0. Lines cannot stand for it: JSON may have all items on one. */
  readonly number: number
}

export type Entry =
  | { readonly items: ItemEntry[] }
  | { readonly file: Doc; readonly line: number; readonly problems: Problem[] | undefined }
  | { readonly bytes: unknown; readonly line: number }

/** So many rows, or so much text, that writing them holds Redis for about 20 ms. */
const ITEMS_PER_BATCH = 400
const LENGTH_PER_BATCH = 200_000

/** Only the NDJSON of a backup has files. */
export async function* entriesOf(reading: RowReader): AsyncGenerator<Entry, void> {
  const mayHoldFiles = reading.format === 'ndjson'
  let items: ItemEntry[] = []
  let length = 0
  let number = 0
  for await (const rows of reading.rows()) {
    for (const { line, data, named, problems } of rows) {
      const ofFile = mayHoldFiles && !('_etag' in data) && ('$file' in data || '$bytes' in data)
      if (!ofFile) {
        items.push({ line, data, named, problems, number: number++ })
        length += roughLength(data)
      }
      if (items.length > 0 && (ofFile || items.length === ITEMS_PER_BATCH || length > LENGTH_PER_BATCH)) {
        yield { items }
        items = []
        length = 0
      }
      if (ofFile) yield '$file' in data ? { file: data, line, problems } : { bytes: data.$bytes, line }
    }
  }
  if (items.length > 0) yield { items }
}
