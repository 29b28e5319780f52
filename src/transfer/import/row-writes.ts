/** Turns a batch of rows into mutations. Both passes of an import use this, so they agree on every row. */

import type { Partition, PutMutation } from '../../engine/engine.js'
import { hasCode, type Problem } from '../../errors.js'
import { replacedItem } from '../../schema/model/system-fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { generateId } from '../../schema/values/ids.js'
import { isWithin } from '../../schema/values/object-paths.js'
import type { Collection } from '../../store/collection.js'
import type { RowReader } from '../reader/options.js'
import type { ImportReport } from './report.js'
import { parseRow } from './row-parser.js'
import type { NumberedRow } from './sections.js'
import { findUpsertTargets } from './upsert.js'

export interface ImportOptions {
  /** Writes the good rows even if others are bad. */
  readonly skipBad?: boolean
  /** A row overwrites the item that has its id or, if it has no id, one of its unique values. */
  readonly upsert?: boolean
  /** Accepts references to items that do not exist. */
  readonly allowDangling?: boolean
  /** Restores exported items even if the schema now refuses them. */
  readonly allowMisfits?: boolean
  readonly signal: AbortSignal
}

/** What the two passes share. */
export interface ImportContext extends ImportOptions {
  readonly collection: Collection
  readonly reader: RowReader
  readonly report: ImportReport
  /** A row that expires by this time is left out. Both passes use the same time. */
  readonly now: number
}

export interface RowWrite {
  readonly row: NumberedRow
  readonly partition: Partition
  readonly mutation: PutMutation
  /** The row has no id, and overwrites no item. */
  readonly idIsGenerated: boolean
}

/** Returns the problems that an error shows in a row. Rethrows an error that is not the row's fault. */
export function rowProblemsOf(error: unknown): Problem[] {
  if (!hasCode(error, 'invalid_item', 'limit_exceeded', 'conflict', 'reference_violation')) {
    // The schema's own code has thrown, as a transform may on unexpected input.
    if (error instanceof Error && error.name !== 'ResourceError')
      return [['', `the schema failed on it: ${error.message}`]]
    throw error
  }
  const issues = Object.entries(error.issues ?? { '': [error.message] })
  return issues.flatMap(([path, messages]) => messages.map((message): Problem => [path, message]))
}

/** Returns undefined if the row has expired. `current` is the item that it overwrites. */
async function buildRowWrite(
  { collection, allowMisfits = false, now }: ImportContext,
  row: NumberedRow,
  current: Doc | null,
): Promise<RowWrite | undefined> {
  const { engine, model, partitions } = collection
  const parsed = await parseRow(model, row, current, allowMisfits)
  const { created, updated, etag, expiresAt } = parsed
  if (typeof expiresAt === 'number' && expiresAt <= now) return undefined
  const known = (current?.id as string | undefined) ?? parsed.id
  const id = known ?? generateId()
  const fields = engine.encode(model, parsed.fields)
  const item = replacedItem(id, fields, current)
  item.updated = updated ?? (created && created > (item.updated as Date) ? created : item.updated)
  item.created = created ?? (updated && updated < (item.created as Date) ? updated : item.created)
  // An overwritten item gets a new ETag. A client may hold the old one, and the row may have been edited.
  if (etag && !current) item._etag = etag
  const mutation: PutMutation = {
    op: 'put',
    id,
    item,
    fields,
    etag: (current?._etag as string | undefined) ?? null,
    // Unless the row says when it expires, an item keeps its expiry time, and a new one gets the resource's `ttl`.
    ttl: expiresAt === undefined ? (current ? undefined : model.ttl) : current ? 0 : undefined,
    expiresAt: expiresAt ?? undefined,
    backdated: Boolean(expiresAt || (updated && current)),
  }
  return { row, partition: partitions.of(id), mutation, idIsGenerated: known === undefined }
}

/** A cell that could not be read is missing from its row. The schema's complaint about that is dropped. */
function mergeProblems(ofReader: readonly Problem[], ofSchema: readonly Problem[]): Problem[] {
  const related = (a: string, b: string): boolean => a === '' || b === '' || isWithin(a, b) || isWithin(b, a)
  return [...ofReader, ...ofSchema.filter(([path]) => !ofReader.some(([other]) => related(path, other)))]
}

/**
 * Returns what `finish` makes of the write of each good row. The other rows go into the report. A row is also bad if
 * `finish` throws, as when its item cannot be indexed.
 */
export async function buildRowWrites<T>(
  context: ImportContext,
  rows: readonly NumberedRow[],
  finish: (write: RowWrite) => T,
): Promise<T[]> {
  const { collection, report, upsert, signal } = context
  const targets = upsert ? await findUpsertTargets(collection, rows, signal) : []
  const results: T[] = []
  for (const [i, row] of rows.entries()) {
    const ofReader = row.problems ?? []
    try {
      const write = await buildRowWrite(context, row, targets[i] ?? null)
      const result = write && finish(write)
      if (ofReader.length > 0) report.addBad(row, ofReader)
      else if (result) results.push(result)
      else report.addExpired(row)
    } catch (error) {
      report.addBad(row, mergeProblems(ofReader, rowProblemsOf(error)))
    }
  }
  return results
}
