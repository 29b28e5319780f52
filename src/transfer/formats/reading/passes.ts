import type { Row } from './options.js'
import type { Evidence } from './values/evidence.js'

/** A format: its records as they stand in the file, and how to type one. */
export interface Source<T> {
  records(): AsyncIterable<T[]>
  /** Undefined for a record that holds nothing. It may be called again for the same record. */
  rowOf(record: T): Row | undefined
  columnOf(path: string): string
}

const BATCH_ROWS = 500

async function survey<T>(source: Source<T>, evidence: Evidence): Promise<void> {
  for await (const records of source.records()) for (const record of records) source.rowOf(record)
  evidence.complete = true
  evidence.wanted = false
}

export async function* rowsOf<T>(source: Source<T>, evidence: Evidence): AsyncGenerator<Row[]> {
  const typed = (records: T[]): Row[] =>
    records.map((record) => source.rowOf(record)).filter((row) => row !== undefined)
  for await (const records of source.records()) {
    for (let at = 0; at < records.length; at += BATCH_ROWS) {
      const batch = records.slice(at, at + BATCH_ROWS)
      let rows = typed(batch)
      if (evidence.wanted) {
        await survey(source, evidence)
        rows = typed(batch)
      }
      if (rows.length > 0) yield rows
    }
  }
}
