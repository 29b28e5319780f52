/** Makes the writes for a batch of rows. The check and the writing both do so, and therefore agree. */

import { type Binding, checkRulesReady, type View } from '../../engine/partition.js'
import { prepare } from '../../engine/write/encode.js'
import type { Write } from '../../engine/write/writes.js'
import { hasCode, type Problem } from '../../errors.js'
import type { Doc } from '../../schema/documents.js'
import { generateId } from '../../schema/ids.js'
import { writeOf } from '../../store/bulk/placing.js'
import type { Collection } from '../../store/collection.js'
import type { ItemEntry } from './entries.js'
import { matchesOf } from './matching.js'
import type { RowParser } from './parsing.js'

export interface Draft {
  readonly row: ItemEntry
  readonly binding: Binding
  /** The catalogue that the write was made from. */
  readonly view: View
  readonly write: Write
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
  const { id: given, fields, created, updated, etag, deadline } = await parser.parse(row, current)
  if (typeof deadline === 'number' && deadline <= now) return undefined
  const known = (current?.id as string | undefined) ?? given
  const id = known ?? generateId()
  const binding = collection.shards.of(id)
  const { view } = binding
  checkRulesReady(view)
  const encoded = prepare(collection.model, fields)
  const write = writeOf(binding, view, { id, encoded, current, created, updated, etag, deadline })
  return { row, binding, view, write, generated: known === undefined }
}

/** A cell that could not be read is missing from its row, which the schema need not say again. */
function beside(misread: readonly Problem[], others: readonly Problem[]): Problem[] {
  const related = (a: string, b: string): boolean =>
    a === '' || b === '' || `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`)
  return [...misread, ...others.filter(([path]) => !misread.some(([other]) => related(path, other)))]
}

export async function draftsOf(
  drafting: Drafting,
  rows: readonly ItemEntry[],
  verdicts: Verdicts,
): Promise<Draft[]> {
  const { collection, upsert, signal } = drafting
  const matches = upsert
    ? await matchesOf(
        collection,
        rows.map(({ data }) => data),
        signal,
      )
    : []
  const drafts: Draft[] = []
  for (const [i, row] of rows.entries()) {
    const misread = row.problems ?? []
    try {
      const draft = await draftOf(drafting, row, matches[i] ?? null)
      if (misread.length > 0) verdicts.bad(row, misread)
      else if (draft) drafts.push(draft)
      else verdicts.expired(row)
    } catch (error) {
      verdicts.bad(row, beside(misread, problemsIn(error)))
    }
  }
  return drafts
}
