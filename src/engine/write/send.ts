/** Sends writes to one resource or several as a single call of lua/write.lua. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Deadline } from '../../scheduling/deadline.js'
import type { Catalogue } from '../format/catalogue.js'
import type { Columns } from '../format/rows.js'
import type { Reply } from '../scripts/runner.js'
import type { ScriptName } from '../scripts/scripts.js'
import { StaleCatalogue, type Table } from '../table.js'
import type { Write, WriteOutcome } from './writes.js'

/** Writes, and the catalogue that they were made from. Witnesses alone need none. */
export interface Part {
  readonly table: Table
  readonly catalogue?: Catalogue | undefined
  readonly writes: readonly Write[]
}

/** The first part names the resource that the call is addressed to. */
export type Parts = readonly [Part & { readonly catalogue: Catalogue }, ...Part[]]

/** lua/write.lua says what each means. */
export interface Manner {
  readonly lenient?: boolean
  readonly raw?: boolean
  readonly proving?: boolean
  readonly reclaiming?: boolean
  readonly progress?: string | undefined
  readonly columns?: Columns['request'] | undefined
}

/** In milliseconds. */
const LONGEST_PAUSE = 5

/** What adds no data is let through at `maxmemory`, and what only checks, on a replica too. */
function scriptFor(writes: readonly Write[], { progress }: Manner): ScriptName {
  if (!progress && writes.every((write) => write.witness)) return 'witness'
  const frees = (write: Write): unknown =>
    write.witness || write.remove || write.emptying || !(write.etag || write.entries)
  return writes.every(frees) ? 'remove' : 'write'
}

async function sendOnce(
  deadline: Deadline,
  [first, ...rest]: Parts,
  manner: Manner,
): Promise<Reply<WriteOutcome>> {
  const script = scriptFor(
    rest.length === 0 ? first.writes : [first, ...rest].flatMap((part) => part.writes),
    manner,
  )
  const writesOf = ({ table, writes }: Part): readonly Write[] =>
    script === 'witness' ? writes : table.turns.asking(writes, !!manner.lenient)
  if (rest.length === 0) {
    return first.table.run(deadline, script, first.catalogue, { writes: writesOf(first), ...manner })
  }
  const revisions = new Map([[first.table.name, first.catalogue.revision ?? '']])
  const writes = [...writesOf(first)]
  try {
    for (const part of rest) {
      const { table, catalogue } = part
      for (const write of writesOf(part)) writes.push({ ...write, resource: table.name })
      if (!catalogue) continue
      if ((revisions.get(table.name) ?? catalogue.revision) !== catalogue.revision) throw new StaleCatalogue()
      revisions.set(table.name, catalogue.revision ?? '')
    }
    revisions.delete(first.table.name)
    const request = { writes, others: Object.fromEntries(revisions), ...manner }
    return await first.table.run(deadline, script, first.catalogue, request)
  } catch (error) {
    if (error instanceof StaleCatalogue) await Promise.all(rest.map(({ table }) => table.reload(deadline)))
    throw error
  }
}

/** The reply is never a refusal for `turn`: it waits until that of another writer is over. */
export async function sendWrites(
  deadline: Deadline,
  parts: Parts,
  manner: Manner,
): Promise<Reply<WriteOutcome>> {
  for (;;) {
    const reply = await sendOnce(deadline, parts, manner)
    for (const { table, writes } of parts) table.turns.note(writes, !!manner.lenient, reply[0])
    if (reply[0].refused !== 'turn') return reply
    await sleep(Math.random() * LONGEST_PAUSE)
  }
}
