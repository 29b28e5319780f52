/** Turns records into rows. If a value is ambiguous, it first scans the whole file for evidence. */
import type { Row } from './options.js'
import type { Evidence } from './values/evidence.js'

/** One file format: its raw records, and how to turn one into a row. */
export interface RecordSource<T> {
  records(): AsyncIterable<T[]>
  /** Undefined for a record that holds nothing. It may be called again for the same record. */
  rowOf(record: T): Row | undefined
  columnOf(path: string): string
}

const BATCH_ROWS = 500

async function scanForEvidence<T>(source: RecordSource<T>, evidence: Evidence): Promise<void> {
  for await (const records of source.records()) for (const record of records) source.rowOf(record)
  evidence.complete = true
  evidence.wanted = false
}

export async function* rowsOf<T>(source: RecordSource<T>, evidence: Evidence): AsyncGenerator<Row[]> {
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
