/**
 * Imports rows into a resource, in two passes over the input. The first checks every row and writes nothing. The second
 * writes the good rows in batches. Neither holds more than a few batches in memory.
 */

import type { Collection } from '../../store/collection.js'
import type { RowReader } from '../reader/options.js'
import { checkRows } from './check.js'
import { ImportReport } from './report.js'
import { RowParser } from './row-parser.js'
import type { ImportContext, ImportOptions } from './row-writes.js'
import { ImportWriter } from './write.js'

export interface CheckedImport {
  /** `write` adds to it. If that fails, the report says how far it came. */
  readonly report: ImportReport
  /**
   * Runs the second pass. The input must not have changed since the check. Undefined if a row is bad and `skipBad`
   * is not set.
   */
  readonly write: ((onProgress: (rows: number) => void) => Promise<void>) | undefined
}

/** Runs the first pass, for which a read-only collection is enough. */
export async function checkImport(
  collection: Collection,
  reader: RowReader,
  options: ImportOptions,
  onProgress: (rows: number) => void,
): Promise<CheckedImport> {
  const report = new ImportReport(reader)
  const parser = new RowParser(collection.model, options.allowMisfits ?? false)
  const context: ImportContext = { ...options, collection, reader, parser, report, now: Date.now() }
  const { rowsReferToRows } = await checkRows(context, onProgress)
  if (report.badRows > 0 && !options.skipBad) return { report, write: undefined }
  // A row may be written before the row that it refers to, so only the check can judge such a reference.
  const writer = new ImportWriter(
    context,
    (resource) => options.allowDangling || (rowsReferToRows && resource === collection.model.name),
  )
  return { report, write: (onWritten) => writer.writeAll(onWritten) }
}
