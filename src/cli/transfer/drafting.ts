/** Makes the writes for a batch of rows. The check and the writing both do so, and therefore agree. */

import type { Partition, PutMutation } from '../../engine/engine.js'
import { hasCode, type Problem } from '../../errors.js'
import { replacedItem } from '../../schema/model/system-fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { generateId } from '../../schema/values/ids.js'
import type { Collection } from '../../store/collection.js'
import type { ItemEntry } from './entries.js'
import { matchesOf } from './matching.js'
import type { RowParser } from './parsing.js'

export interface Draft {
  readonly row: ItemEntry
  readonly partition: Partition
  readonly mutation: PutMutation
  /** The row brings no id, and overwrites no item. */
  readonly generated: boolean
}

/** What becomes of the rows that give no write. */
export interface Verdicts {
  bad(row: ItemEntry, problems: readonly Problem[]): void
  expired(row: ItemEntry): void
}

export interface Drafting {
  readonly collection: Collection
  readonly parser: RowParser
  readonly upsert: boolean
  /** One moment for both passes, which a row's deadline must lie after. */
  readonly now: number
  readonly signal: AbortSignal
}

export function problemsIn(error: unknown): Problem[] {
  if (!hasCode(error, 'invalid_item', 'limit_exceeded', 'conflict', 'reference_violation')) {
    // The schema's own code has thrown, as a transform does that is given what it cannot take.
    if (error instanceof Error && error.name !== 'ResourceError')
      return [['', `the schema failed on it: ${error.message}`]]
    throw error
  }
  const issues = Object.entries(error.issues ?? { '': [error.message] })
  return issues.flatMap(([path, messages]) => messages.map((message): Problem => [path, message]))
}

async function draftOf(
  { collection, parser, now }: Drafting,
  row: ItemEntry,
  current: Doc | null,
): Promise<Draft | undefined> {
  const { engine, model, partitions } = collection
  const { id: given, fields: parsed, created, updated, etag, deadline } = await parser.parse(row, current)
  if (typeof deadline === 'number' && deadline <= now) return undefined
  const known = (current?.id as string | undefined) ?? given
  const id = known ?? generateId()
  const fields = engine.encode(model, parsed)
  const item = replacedItem(id, fields, current)
  item.updated = updated ?? (created && created > (item.updated as Date) ? created : item.updated)
  item.created = created ?? (updated && updated < (item.created as Date) ? updated : item.created)
  // A client may hold the old ETag of an item that is overwritten, whose row may have been edited since.
  if (etag && !current) item._etag = etag
  const mutation: PutMutation = {
    op: 'put',
    id,
    item,
    fields,
    etag: (current?._etag as string | undefined) ?? null,
    // Unless the row says when it expires, an item keeps its expiry time, and a new one gets the resource's `ttl`.
    ttl: deadline === undefined ? (current ? undefined : model.ttl) : current ? 0 : undefined,
    expiresAt: deadline ?? undefined,
    backdated: Boolean(deadline || (updated && current)),
  }
  return { row, partition: partitions.of(id), mutation, generated: known === undefined }
}

/** A cell that could not be read is missing from its row, which the schema need not say again. */
function beside(misread: readonly Problem[], others: readonly Problem[]): Problem[] {
  const related = (a: string, b: string): boolean =>
    a === '' || b === '' || `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`)
  return [...misread, ...others.filter(([path]) => !misread.some(([other]) => related(path, other)))]
}

/** `inspect` makes the result of each draft. A row is bad if that throws, as when its item cannot be indexed. */
export async function draftsOf<T>(
  drafting: Drafting,
  rows: readonly ItemEntry[],
  verdicts: Verdicts,
  inspect: (draft: Draft) => T,
): Promise<T[]> {
  const { collection, upsert, signal } = drafting
  const matches = upsert
    ? await matchesOf(
        collection,
        rows.map(({ data }) => data),
        signal,
      )
    : []
  const drafts: T[] = []
  for (const [i, row] of rows.entries()) {
    const misread = row.problems ?? []
    try {
      const draft = await draftOf(drafting, row, matches[i] ?? null)
      const result = draft && inspect(draft)
      if (misread.length > 0) verdicts.bad(row, misread)
      else if (result) drafts.push(result)
      else verdicts.expired(row)
    } catch (error) {
      verdicts.bad(row, beside(misread, problemsIn(error)))
    }
  }
  return drafts
}
