/** Sends writes, and does any work that the script needs done before they can land. */

import type { Deadline } from '../../scheduling/deadline.js'
import { Retry, withRetries } from '../../scheduling/retry.js'
import type { ScriptReply } from '../scripts/runner.js'
import { StaleCatalogue, type Table } from '../table.js'
import { Cascade, finishCascade, setNullWrites } from './deletion.js'
import { wrongTypeError } from './errors.js'
import { type ScriptOptions, sendWrites, type TableWrites, type WriteRequest } from './send.js'
import type { ScriptRefusal, ScriptWrite, SetNullTask, WriteReply } from './writes.js'

/** True if an item is not as its write expected, so that reading it again may help. */
export function isVersionMismatch({ refused }: ScriptRefusal): boolean {
  return refused === 'exists' || refused === 'missing' || refused === 'changed' || refused === 'earlier'
}

function concerns(parts: readonly TableWrites[], { resource, id }: ScriptRefusal): boolean {
  return parts.some(({ table, writes }) => table.name === resource && writes.some((write) => write.id === id))
}

/** The reply is never a refusal for `turn`, `busy`, `due` or `needs`: those are dealt with here. */
export function commit(
  deadline: Deadline,
  request: WriteRequest,
  options: ScriptOptions = {},
): Promise<ScriptReply<WriteReply>> {
  const { table } = request[0]
  let tasks: SetNullTask[] = []
  return withRetries(async () => {
    const setNulls = tasks.length > 0 ? await setNullWrites(table.keyspace, tasks, deadline) : []
    const whole: WriteRequest = setNulls.length > 0 ? [...request, ...setNulls] : request
    const reply = await sendWrites(deadline, whole, options)
    if (reply instanceof Retry) return reply
    const [head] = reply
    if (head.refused === 'needs') tasks.push(...(head.needs ?? []))
    else if (head.refused === 'busy') await finishCascade(table, () => deadline)
    else if (head.refused === 'due')
      await deleteExpired(table.keyspace.table(head.resource as string), [head.id as string])
    else if (isVersionMismatch(head) && concerns(setNulls, head)) tasks = []
    else return reply
    return new Retry('writeUnblocked')
  })
}

/** Deletes one item. A cascade that is too long for one script runs in batches, which needs the item's ETag. */
export async function commitDeletion(
  deadline: Deadline,
  request: WriteRequest,
  options: ScriptOptions,
): Promise<ScriptReply<WriteReply>> {
  const reply = await commit(deadline, request, options)
  if (reply[0].refused !== 'long') return reply
  const { table, writes } = request[0]
  if (!writes[0]?.match && !options.reclaiming) return [{ refused: 'changed' }]
  let skipped: readonly string[] = []
  const refusal = await new Cascade(table, deadline.signal, options.reclaiming).run(async (claim) => {
    skipped = await claim(writes)
  })
  return [skipped.length > 0 ? { refused: 'changed' } : refusal]
}

/**
 * An expired item is deleted even if a `restrict` reference points at it. It then goes `alone`, and that reference
 * dangles.
 */
export async function deleteExpired(table: Table, ids: readonly string[], alone = false): Promise<void> {
  const writes = ids.map((id): ScriptWrite => ({ id, remove: true, alone }))
  const send = ids.length > 1 ? commit : commitDeletion
  const [head] = await withRetries<ScriptReply<WriteReply>>(() =>
    send(table.connection.deadline(), [{ table, catalogue: table.catalogue, writes }], {
      lenient: true,
      reclaiming: true,
    }).catch(async (error: unknown): Promise<[WriteReply] | Retry> => {
      if (!(error instanceof StaleCatalogue)) throw error
      // Without a catalogue, Redis has lost the items too.
      return (await table.reload()).revision === undefined ? [{}] : new Retry('staleCatalogue')
    }),
  )
  if (head.refused === 'damaged') throw wrongTypeError(head)
  if (head.refused !== 'referenced' && head.refused !== 'long') return
  if (ids.length === 1) return deleteExpired(table, ids, true)
  const half = ids.length >> 1
  await deleteExpired(table, ids.slice(0, half))
  await deleteExpired(table, ids.slice(half))
}
