/** Exports the items of a resource, with their hidden fields, as a stream of text. */

import type { ExpiringDoc } from '../engine/engine.js'
import type { Condition } from '../query/conditions.js'
import type { Model } from '../schema/model/model.js'
import type { Collection } from '../store/collection.js'
import { bytesLine, fileLine, itemLine } from './formats/backup.js'
import { csvColumnsOf } from './formats/columns.js'
import { csvOf, inPieces } from './formats/text.js'

/** NDJSON is the backup, and the only format that holds files. */
export type ExportFormat = 'ndjson' | 'json' | 'csv'

interface ExportOptions {
  readonly format: ExportFormat
  readonly where: Condition
  readonly signal: AbortSignal
  /** Is called after each batch, with the number of items so far. */
  onProgress(items: number): void
}

type Batches = AsyncIterable<ExpiringDoc[]>

async function* readItems({ reader }: Collection, { where, signal, onProgress }: ExportOptions): Batches {
  let count = 0
  for await (const items of reader.backup(where, signal)) {
    yield items
    count += items.length
    onProgress(count)
  }
}

async function* flatten(batches: Batches): AsyncGenerator<ExpiringDoc> {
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
  yield* inPieces(flatten(batches), (item) => `${count++ > 0 ? ',' : ''}\n${itemLine(model, item)}`, '[')
  yield '\n]\n'
}

/** Items are read only as the text is consumed. */
export function exportItems(collection: Collection, options: ExportOptions): AsyncIterable<string> {
  const { model } = collection
  const { format, signal } = options
  const batches = readItems(collection, options)
  if (format === 'ndjson') return inPieces(backupLines(collection, batches, signal), (line) => `${line}\n`)
  if (format === 'json') return jsonOf(model, batches)
  // The ETag tells an import that these cells have been through the schema's transforms.
  return csvOf(flatten(batches), [...csvColumnsOf(model), ...csvColumnsOf(model, { paths: ['_etag'] })])
}
