/** Sends writes to one table or several as a single call of lua/write.lua. */

import type { Deadline } from '../../scheduling/deadline.js'
import { Retry } from '../../scheduling/retry.js'
import type { Catalogue } from '../format/catalogue.js'
import type { RowLayout } from '../format/rows.js'
import type { ScriptReply } from '../scripts/runner.js'
import type { ScriptName } from '../scripts/scripts.js'
import { StaleCatalogue, type Table } from '../table.js'
import type { ScriptWrite, WriteReply } from './writes.js'

/** One table's writes, and the catalogue that they were built from. Version checks alone need none. */
export interface TableWrites {
  readonly table: Table
  readonly catalogue?: Catalogue | undefined
  readonly writes: readonly ScriptWrite[]
}

/** The script is called with the keys of the first table. */
export type WriteRequest = [TableWrites & { readonly catalogue: Catalogue }, ...TableWrites[]]

/** lua/write.lua says what each means. */
export interface ScriptOptions {
  readonly lenient?: boolean | undefined
  readonly raw?: boolean
  readonly proving?: boolean
  readonly reclaiming?: boolean
  readonly progress?: string | undefined
  readonly columns?: RowLayout['request'] | undefined
}

/** What adds no data is allowed at `maxmemory`. What only checks versions is allowed on a replica too. */
function scriptFor(writes: readonly ScriptWrite[], { progress }: ScriptOptions): ScriptName {
  if (!progress && writes.every((write) => write.witness)) return 'checkVersions'
  const addsNothing = (write: ScriptWrite): unknown =>
    write.witness || write.remove || write.emptying || !(write.etag || write.entries)
  return writes.every(addsNothing) ? 'remove' : 'write'
}

/** Joins the writes of several tables into the fields of one request. */
function joinTables(
  [first, ...rest]: WriteRequest,
  writesOf: (part: TableWrites) => readonly ScriptWrite[],
): object {
  if (rest.length === 0) return { writes: writesOf(first) }
  const revisions = new Map([[first.table.name, first.catalogue.revision ?? '']])
  const writes = [...writesOf(first)]
  for (const part of rest) {
    const { table, catalogue } = part
    for (const write of writesOf(part)) writes.push({ ...write, resource: table.name })
    if (!catalogue) continue
    if ((revisions.get(table.name) ?? catalogue.revision) !== catalogue.revision) throw new StaleCatalogue()
    revisions.set(table.name, catalogue.revision ?? '')
  }
  revisions.delete(first.table.name)
  return { writes, others: Object.fromEntries(revisions) }
}

/** One script call. Returns a `Retry` if another writer holds the lock on one of the items. */
export async function sendWrites(
  deadline: Deadline,
  request: WriteRequest,
  options: ScriptOptions,
): Promise<ScriptReply<WriteReply> | Retry> {
  const [first] = request
  const background = !!options.lenient
  const allWrites = request.length === 1 ? first.writes : request.flatMap((part) => part.writes)
  const script = scriptFor(allWrites, options)
  const fields = joinTables(request, ({ table, writes }) =>
    script === 'checkVersions' ? writes : table.locks.withLockRequests(writes, background),
  )
  Object.assign(fields, options)
  const reply = await first.table.run<WriteReply>(deadline, script, first.catalogue, fields)
  for (const { table, writes } of request) table.locks.noteResult(writes, background, reply[0])
  return reply[0].refused === 'turn' ? new Retry('itemLocked') : reply
}
