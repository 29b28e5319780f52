/** Lands writes, clearing away what stands between them and their true outcome. */
import type { Deadline } from '../../scheduling/deadline.js'
import type { Reply } from '../scripts/runner.js'
import { StaleCatalogue, type Table } from '../table.js'
import { Cascade, finishCascade } from './cascade.js'
import { damaged } from './errors.js'
import { type Manner, type Part, type Parts, sendWrites } from './send.js'
import { emptyingParts } from './set-null.js'
import { isRace, type Need, type Refusal, type Write, type WriteOutcome } from './writes.js'

function concerns(parts: readonly Part[], { resource, id }: Refusal): boolean {
  return parts.some(({ table, writes }) => table.name === resource && writes.some((write) => write.id === id))
}

/** The reply is never a refusal for `busy`, `due` or `needs`. */
export async function commit(
  deadline: Deadline,
  parts: Parts,
  manner: Manner = {},
): Promise<Reply<WriteOutcome>> {
  const { table } = parts[0]
  let needs: Need[] = []
  for (;;) {
    const emptied = needs.length > 0 ? await emptyingParts(table.space, needs, deadline) : []
    const reply = await sendWrites(deadline, emptied.length > 0 ? [...parts, ...emptied] : parts, manner)
    const [outcome] = reply
    if (outcome.refused === 'needs') needs.push(...(outcome.needs ?? []))
    else if (outcome.refused === 'busy') await finishCascade(table, () => deadline)
    else if (outcome.refused === 'due')
      await deleteExpired(table.space.table(outcome.resource as string), [outcome.id as string])
    else if (isRace(outcome) && concerns(emptied, outcome)) needs = []
    else return reply
  }
}

/** Deletes one item, by a long cascade if it comes to that. For that the write needs its `match`. */
export async function commitDeletion(
  deadline: Deadline,
  parts: Parts,
  manner: Manner = {},
): Promise<Refusal> {
  const [outcome] = await commit(deadline, parts, manner)
  if (outcome.refused !== 'long') return outcome
  const { table, writes } = parts[0]
  let skipped: readonly string[] = []
  const refusal = await new Cascade(table, deadline.signal, manner.reclaiming).run(async (claim) => {
    skipped = await claim(writes)
  })
  return skipped.length > 0 ? { refused: 'changed' } : refusal
}

/** Deletes items that have expired. Time cannot be refused: where a `restrict` objects, the item goes alone. */
export async function deleteExpired(table: Table, ids: readonly string[], alone = false): Promise<void> {
  const writes = ids.map((id): Write => ({ id, remove: true, alone }))
  const parts: Parts = [{ table, catalogue: table.catalogue, writes }]
  const manner = { lenient: true, reclaiming: true }
  const deadline = table.connection.deadline()
  let outcome: Refusal
  try {
    outcome =
      ids.length > 1
        ? (await commit(deadline, parts, manner))[0]
        : await commitDeletion(deadline, parts, manner)
  } catch (error) {
    if (!(error instanceof StaleCatalogue)) throw error
    if ((await table.reload()).revision !== undefined) await deleteExpired(table, ids, alone)
    return
  }
  if (outcome.refused === 'damaged') throw damaged(outcome)
  if (outcome.refused !== 'referenced' && outcome.refused !== 'long') return
  if (ids.length === 1) return deleteExpired(table, ids, true)
  const half = ids.length >> 1
  await deleteExpired(table, ids.slice(0, half))
  await deleteExpired(table, ids.slice(half))
}
