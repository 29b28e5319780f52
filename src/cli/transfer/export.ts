import { extname } from 'node:path'
import type { ExpiringDoc } from '../../engine/engine.js'
import { hasCode } from '../../errors.js'
import type { Condition } from '../../query/conditions.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseOptionalFilter } from '../../query/query.js'
import { parseFilterText } from '../../rest/request/filter-text.js'
import { checkOperands, type Lookup } from '../../rest/request/operand-check.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Collection } from '../../store/collection.js'
import { bytesLine, fileLine, itemLine } from '../../transfer/formats/backup.js'
import { columnsOf } from '../../transfer/formats/columns.js'
import { csvOf } from '../../transfer/formats/csv.js'
import { inPieces } from '../../transfer/formats/pieces.js'
import { EXIT, UsageError } from '../exit.js'
import { counted } from '../output/counted.js'
import type { Job } from '../verb.js'
import { deliver } from './destination.js'
import { collectEarly } from './heap.js'
import { modelNamed } from './resource.js'

type Format = 'ndjson' | 'json' | 'csv'
type Batches = AsyncIterable<ExpiringDoc[]>

interface Flags {
  readonly format?: Format
  readonly filter?: string
  readonly output?: string
}

async function* flat(batches: Batches): AsyncGenerator<ExpiringDoc> {
  for await (const items of batches) yield* items
}

async function* backupLines(
  { model, files, partitions }: Collection,
  batches: Batches,
  signal: AbortSignal,
): AsyncGenerator<string> {
  const undeclared = new Set<string>()
  const { hasFiles } = partitions.first.storedDefinition()
  for await (const items of batches) {
    const lists = await Promise.all(hasFiles ? items.map(({ id }) => files.list(id as string, signal)) : [])
    for (const [i, item] of items.entries()) {
      yield itemLine(model, item)
      for (const name of lists[i]?.keys() ?? []) {
        if (!model.files.has(name)) undeclared.add(name)
        const file = model.files.has(name) ? await files.read(item.id as string, name, { signal }) : null
        if (!file) continue
        yield fileLine(name, file.size, file.contentType)
        for await (const bytes of file.stream) yield bytesLine(bytes)
      }
    }
  }
  for (const name of undeclared)
    process.emitWarning(`the files named "${name}" are left out; declare them in files to export them`)
}

async function* jsonOf(model: Model, batches: Batches): AsyncGenerator<string> {
  let count = 0
  yield* inPieces(flat(batches), (item) => `${count++ > 0 ? ',' : ''}\n${itemLine(model, item)}`, '[')
  yield '\n]\n'
}

function piecesOf(
  format: Format,
  collection: Collection,
  batches: Batches,
  signal: AbortSignal,
): AsyncIterable<string> {
  const { model } = collection
  if (format === 'ndjson') return inPieces(backupLines(collection, batches, signal), (line) => `${line}\n`)
  if (format === 'json') return jsonOf(model, batches)
  // The tag tells an import that these cells have been through the schema's transforms.
  return csvOf(flat(batches), [...columnsOf(model), ...columnsOf(model, { paths: ['_etag'] })])
}

function formatOf(output = ''): Format {
  const extension = extname(output).slice(1).toLowerCase()
  if (/^(?:tsv|tab|xlsx?|ods)$/.test(extension))
    throw new UsageError(
      `.${extension} cannot be written; name a .csv file, which spreadsheets open, or give --format`,
    )
  return extension === 'csv' || extension === 'json' ? extension : 'ndjson'
}

function badFilter(error: unknown): UsageError {
  return new UsageError(`--filter: ${(error as Error).message.replace(/^filter: /, '')}`)
}

function filterOf(model: Model, text: string | undefined): Doc | undefined {
  if (text === undefined) return undefined
  try {
    const filter = parseFilterText(text)
    parseFilter(model, filter)
    return filter
  } catch (error) {
    throw badFilter(error)
  }
}

/** A value that its field cannot hold would silently export too much or too little. */
async function checkValues({ model, reader }: Collection, filter: Doc, signal: AbortSignal): Promise<void> {
  const exists: Lookup = async (wanted) => {
    for await (const items of reader.backup(parseFilter(model, wanted), signal))
      if (items.length > 0) return true
    return false
  }
  await checkOperands(model, [['filter', filter]], exists).catch((error: unknown) => {
    throw hasCode(error, 'invalid_query') ? badFilter(error) : error
  })
}

/** Undefined where the filter needs an index that is not built. */
function totalOf({ reader }: Collection, where: Condition, signal: AbortSignal): Promise<number | undefined> {
  return reader.count(where, { signal }).catch((error: unknown) => {
    if (hasCode(error, 'index_not_ready')) return undefined
    throw error
  })
}

export async function run({ args, flags, config, inspect, reporter, signal }: Job<Flags>): Promise<number> {
  const model = modelNamed(config, args[0] as string)
  const filter = filterOf(model, flags.filter)
  const where = parseOptionalFilter(model, filter)
  const format = flags.format ?? formatOf(flags.output)
  collectEarly()
  const collection = (await inspect()).collections.get(model.name) as Collection
  if (filter) await checkValues(collection, filter, signal)
  const toFile = flags.output !== undefined && flags.output !== '-'
  if (format !== 'ndjson' && model.files.size > 0)
    reporter.message('Files are left out: only NDJSON holds them.')

  // A bar would run through the items on a terminal that shows them.
  const shown = process.stderr.isTTY && (toFile || !process.stdout.isTTY)
  const advance = shown ? reporter.progress('Exporting', await totalOf(collection, where, signal)) : undefined
  let exported = 0
  async function* batches(): Batches {
    for await (const items of collection.reader.backup(where, signal)) {
      yield items
      exported += items.length
      advance?.(exported)
    }
  }
  await deliver(piecesOf(format, collection, batches(), signal), flags.output)
  const text = `Exported ${counted(exported, 'item')} of ${model.name}`
  if (toFile) reporter.result({ resource: model.name, format, exported }, `${text} to ${flags.output}.`)
  return EXIT.ok
}
