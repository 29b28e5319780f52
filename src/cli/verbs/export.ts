/** The verb `export`. */

import { extname } from 'node:path'
import { hasCode } from '../../errors.js'
import type { Condition } from '../../query/conditions.js'
import { checkOperands, type MatchExists } from '../../query/filter/operand-check.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseFilterText } from '../../query/filter/text.js'
import { parseOptionalFilter } from '../../query/query.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Collection } from '../../store/collection.js'
import { type ExportFormat, exportItems } from '../../transfer/export.js'
import { findModel } from '../config/load.js'
import { EXIT, UsageError } from '../exit.js'
import { limitHeapGrowth, writeOutput } from '../files.js'
import { pluralize } from '../output/reporter.js'
import type { VerbContext } from '../verb.js'

interface Flags {
  readonly format?: ExportFormat
  readonly filter?: string
  readonly output?: string
}

function formatByExtension(output = ''): ExportFormat {
  const extension = extname(output).slice(1).toLowerCase()
  if (/^(?:tsv|tab|xlsx?|ods)$/.test(extension))
    throw new UsageError(
      `.${extension} cannot be written; name a .csv file, which spreadsheets open, or give --format`,
    )
  return extension === 'csv' || extension === 'json' ? extension : 'ndjson'
}

function filterError(error: unknown): UsageError {
  return new UsageError(`--filter: ${(error as Error).message.replace(/^filter: /, '')}`)
}

function parseFilterFlag(model: Model, text: string | undefined): Doc | undefined {
  if (text === undefined) return undefined
  try {
    const filter = parseFilterText(text)
    parseFilter(model, filter)
    return filter
  } catch (error) {
    throw filterError(error)
  }
}

/** A value that its field cannot hold would silently export too much or too little. */
async function checkValues({ model, reader }: Collection, filter: Doc, signal: AbortSignal): Promise<void> {
  const exists: MatchExists = async (wanted) => {
    for await (const items of reader.backup(parseFilter(model, wanted), signal))
      if (items.length > 0) return true
    return false
  }
  await checkOperands(model, [['filter', filter]], exists).catch((error: unknown) => {
    throw hasCode(error, 'invalid_query') ? filterError(error) : error
  })
}

/** Returns undefined if the filter needs an index that is not built. */
function countMatches(
  { reader }: Collection,
  where: Condition,
  signal: AbortSignal,
): Promise<number | undefined> {
  return reader.count(where, { signal }).catch((error: unknown) => {
    if (hasCode(error, 'index_not_ready')) return undefined
    throw error
  })
}

export async function runExport(context: VerbContext<Flags>): Promise<number> {
  const { args, flags, config, inspect, reporter, signal } = context
  const model = findModel(config, args[0] as string)
  const filter = parseFilterFlag(model, flags.filter)
  const where = parseOptionalFilter(model, filter)
  const format = flags.format ?? formatByExtension(flags.output)
  limitHeapGrowth()
  const collection = (await inspect()).collections.get(model.name) as Collection
  if (filter) await checkValues(collection, filter, signal)
  const toFile = flags.output !== undefined && flags.output !== '-'
  if (format !== 'ndjson' && model.files.size > 0)
    reporter.message('Files are left out: only NDJSON holds them.')

  // If the items go to the terminal, a progress bar would garble them.
  const shown = process.stderr.isTTY && (toFile || !process.stdout.isTTY)
  const advance = shown
    ? reporter.progress('Exporting', await countMatches(collection, where, signal))
    : undefined
  let exported = 0
  const onProgress = (items: number): void => {
    exported = items
    advance?.(items)
  }
  await writeOutput(exportItems(collection, { format, where, signal, onProgress }), flags.output)
  const text = `Exported ${pluralize(exported, 'item')} of ${model.name}`
  if (toFile) reporter.result({ resource: model.name, format, exported }, `${text} to ${flags.output}.`)
  return EXIT.ok
}
