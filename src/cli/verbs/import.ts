/** The verb `import`. */

import { ResourceError } from '../../errors.js'
import type { Collection } from '../../store/collection.js'
import { collectionOf } from '../../store/internals.js'
import { checkImport } from '../../transfer/import/import.js'
import type { ImportReport } from '../../transfer/import/report.js'
import type { ImportOptions } from '../../transfer/import/row-writes.js'
import { RowTurnedBadError } from '../../transfer/import/write.js'
import type { ReaderOptions } from '../../transfer/reader/options.js'
import { openRowReader } from '../../transfer/reader/reader.js'
import { findModel } from '../config/load.js'
import { CommandError, EXIT } from '../exit.js'
import { limitHeapGrowth, openInput } from '../files.js'
import { pluralize, type Reporter } from '../output/reporter.js'
import type { VerbContext } from '../verb.js'
import { describeStructure, pendingStructures } from './inventory.js'

interface Flags extends ReaderOptions, Omit<ImportOptions, 'signal'> {
  readonly check?: true
}

const MAX_SHOWN = 100

/** Under --check the config is not stored. Rows are still checked against both its rules and the stored ones. */
async function openCollection(context: VerbContext<Flags>, name: string): Promise<Collection> {
  if (!context.flags.check) return collectionOf((await context.open()).store, name)
  const collection = (await context.inspect()).collections.get(name) as Collection
  for (const rule of pendingStructures(collection).filter(({ kind }) => kind === 'unique')) {
    const effect = 'so rows are compared with each other but not with stored items'
    context.reporter.message(
      `${name}: ${describeStructure(rule)} is not built yet, ${effect}; "reindex" applies the config.`,
    )
  }
  return collection
}

/** Adds to an error how far the import came, since those rows stay written. */
function partialImportError(error: unknown, report: ImportReport, aborted: boolean): unknown {
  const { inserted, replaced, writtenToLine: line } = report
  const known = error instanceof ResourceError ? error : undefined
  if (!known && !aborted && !(error instanceof RowTurnedBadError)) return error
  const code = known?.code ?? (aborted ? 'interrupted' : 'conflict')
  const cause =
    known?.message ?? (aborted ? 'interrupted' : 'another writer made a row bad after it was checked')
  const extent = `${pluralize(inserted + replaced, 'item')} had been written${line > 0 ? `, with every good row up to line ${line}` : ''}`
  return new CommandError(code, `${cause}; ${extent}`, { inserted, replaced, line })
}

function checkSummary({ rows, badRows }: ImportReport): string {
  const result = badRows === 0 ? 'all good' : `${badRows.toLocaleString('en-US')} bad`
  const remedy = badRows > 0 && badRows < rows ? ' Correct them, or pass --skip-bad to import the rest.' : ''
  return `Checked ${pluralize(rows, 'row')}: ${result}. Nothing was written.${remedy}`
}

function writeSummary(resource: string, report: ImportReport): string {
  const { inserted, replaced, files, badRows, expiredRows } = report
  const clauses = [
    `Imported ${pluralize(inserted + replaced, 'item')} into ${resource}`,
    replaced > 0 && `${pluralize(replaced, 'item')} overwritten`,
    files > 0 && `${pluralize(files, 'file')} restored`,
    badRows > 0 && `${pluralize(badRows, 'bad row')} skipped`,
    expiredRows > 0 && `${pluralize(expiredRows, 'expired item')} left out`,
  ]
  return `${clauses.filter(Boolean).join('; ')}.`
}

function printReport(reporter: Reporter, resource: string, report: ImportReport, summary: string): void {
  const { rows, inserted, replaced, files, badRows: bad, expiredRows: expired, problemCount } = report
  const problems = report.problems.toSorted((a, b) => a.line - b.line)
  reporter.endProgress()
  if (!reporter.json) {
    for (const { line, column, message } of problems.slice(0, MAX_SHOWN)) {
      reporter.message(`line ${line}${column === null ? '' : `, column ${column}`}: ${message}`)
    }
    if (problemCount > MAX_SHOWN)
      reporter.message(`and ${pluralize(problemCount - MAX_SHOWN, 'more problem')}`)
  }
  reporter.result({ resource, rows, inserted, replaced, files, bad, expired, problems }, summary)
}

export async function runImport(context: VerbContext<Flags>): Promise<number> {
  const { args, config, flags, reporter, signal } = context
  const [name, path] = args as [string, string]
  const model = findModel(config, name)
  limitHeapGrowth()
  const input = await openInput(path, signal)
  try {
    const reader = await openRowReader(model, input, flags)
    const collection = await openCollection(context, name)
    const advance = reporter.progress('Checking', input.size)
    const { report, write } = await checkImport(collection, reader, { ...flags, signal }, (rows) =>
      advance(input.position, pluralize(rows, 'row')),
    )
    if (flags.check || !write) {
      printReport(reporter, name, report, checkSummary(report))
      return write ? EXIT.ok : EXIT.failed
    }
    await input.checkUnchanged()
    await write(reporter.progress('Writing', report.rows)).catch((error: unknown) => {
      if (error instanceof RowTurnedBadError)
        for (const { line, message } of report.problems) reporter.message(`line ${line}: ${message}`)
      throw partialImportError(error, report, signal.aborted)
    })
    printReport(reporter, name, report, writeSummary(name, report))
    return EXIT.ok
  } finally {
    await input.close()
  }
}
