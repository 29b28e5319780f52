/**
 * Imports rows into a resource, in two passes over the input. The first checks every row and writes nothing. The second
 * writes the good rows in batches. Neither holds more than a few batches in memory.
 */

import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Collection } from '../../store/collection.js'
import { isMediaType } from '../../store/files/upload.js'
import { fileError } from '../reader/errors.js'
import type { RowReader } from '../reader/options.js'
import { ConstraintChecker } from './constraints.js'
import { ImportReport } from './report.js'
import type { ImportContext, ImportOptions } from './row-writes.js'
import { type NumberedRow, readSections } from './sections.js'
import { ImportWriter } from './write.js'

const BASE_64 = /^[A-Za-z0-9+/]*={0,2}$/

/** A file of a backup, as far as it has been read. */
interface BackupFile {
  readonly owner: NumberedRow
  readonly header: Doc
  readonly line: number
  /** The number of bytes, or NaN after a line that is not base 64. */
  received: number
}

function fileProblem(model: Model, { header, received }: BackupFile): string | undefined {
  const maxBytes = model.files.get(header.$file as string)
  if (maxBytes === undefined) return `is not in the files of ${model.name}; declare it`
  if (!isMediaType(header.contentType)) return 'has no valid contentType'
  if (received !== header.size) return `should have ${header.size} bytes; the backup is cut short or damaged`
  return received > maxBytes ? `has ${received} bytes; raise its maxBytes` : undefined
}

/** A bad file makes its item a bad row. */
function checkFile({ collection, report }: ImportContext, file: BackupFile): void {
  const problem = fileProblem(collection.model, file)
  if (!problem) return
  const message = `the file ${JSON.stringify(file.header.$file)} ${problem}`
  report.addBad({ number: file.owner.number, line: file.line }, [['', message]])
}

/** Returns true if some rows refer to other rows. */
async function checkRows(context: ImportContext, onProgress: (rows: number) => void): Promise<boolean> {
  const { reader, report } = context
  const constraints = new ConstraintChecker(context)
  let lastRow: NumberedRow | undefined
  let file: BackupFile | undefined
  for await (const section of readSections(reader)) {
    if (file && !('bytes' in section)) checkFile(context, file)
    if ('rows' in section) {
      file = undefined
      lastRow = section.rows.at(-1)
      await constraints.checkBatch(section.rows)
      report.rows += section.rows.length
    } else if ('file' in section) {
      if (!lastRow) throw fileError(section.line, 'a file must follow its item; nothing was written')
      file = { owner: lastRow, header: section.file, line: section.line, received: 0 }
    } else {
      const { bytes, line } = section
      if (!file) throw fileError(line, 'these bytes follow no file; nothing was written')
      file.received +=
        typeof bytes === 'string' && BASE_64.test(bytes) ? Buffer.byteLength(bytes, 'base64') : Number.NaN
    }
    onProgress(report.rows)
  }
  if (file) checkFile(context, file)
  constraints.checkLinks()
  return constraints.hasLinks
}

interface CheckedImport {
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
  const context: ImportContext = { ...options, collection, reader, report, now: Date.now() }
  const rowsReferToRows = await checkRows(context, onProgress)
  if (report.badRows > 0 && !options.skipBad) return { report, write: undefined }
  // A row may be written before the row that it refers to, so only the check can judge such a reference.
  const writer = new ImportWriter(
    context,
    (resource) => options.allowDangling || (rowsReferToRows && resource === collection.model.name),
  )
  return { report, write: (onWritten) => writer.writeAll(onWritten) }
}
