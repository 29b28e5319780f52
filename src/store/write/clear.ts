/** Deletes the matches of a query. An item goes only if it matches at the moment of its deletion. */

import type { Binding } from '../../engine/partition.js'
import { planQuery } from '../../engine/read/plan.js'
import { Cascade, type Root, type Take } from '../../engine/write/cascade.js'
import { commit } from '../../engine/write/commit.js'
import { damaged, errorFor } from '../../engine/write/errors.js'
import type { Refusal } from '../../engine/write/writes.js'
import { errorAt, hasCode, ResourceError } from '../../errors.js'
import { allOf, oneOf } from '../../query/conditions.js'
import { CLEAR, type ParsedQuery, parseQuery } from '../../query/query.js'
import { splitResidual } from '../../query/residual.js'
import { termOf } from '../../query/values/terms.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { isDoc } from '../../schema/documents.js'
import { ID_FIELD } from '../../schema/model.js'
import { allDone, type Shards } from '../partitions.js'
import { wholePage } from '../read/batches.js'
import { searchAll } from '../read/merge.js'

const ITEMS_PER_BATCH = 200

interface Progress {
  deleted: number
}

interface Cleared extends Refusal {
  deleted: number
  more: boolean
  state?: unknown
}

/** Gives false, having done nothing more, if anything refers to the resource. */
function clearByScript(
  binding: Binding,
  query: ParsedQuery,
  deadline: Deadline,
  done: Progress,
): Promise<boolean> {
  return binding.attempt(deadline, async ({ catalogue, indexes }) => {
    if (catalogue.referrers.length > 0) return false
    const { plan } = planQuery(query.where, [], indexes)
    for (let slice: Cleared = { deleted: 0, more: true }; slice.more; done.deleted += slice.deleted) {
      ;[slice] = await binding.table.run<Cleared>(deadline, 'clear', catalogue, { plan, state: slice.state })
      if (slice.refused) throw damaged(slice)
    }
    return true
  })
}

/** Each shard's count is noted as it comes, since another's may fail. */
function deleteAtOnce(shards: Shards, deadline: Deadline, done: Progress): Take {
  const deleteFrom = (binding: Binding, roots: Root[]): Promise<readonly string[]> =>
    binding.attempt(deadline, async ({ catalogue }) => {
      const writes = roots.map((root) => ({ ...root, remove: true }))
      const [outcome] = await commit(deadline, [{ table: binding.table, catalogue, writes }], {
        lenient: true,
      })
      if (outcome.refused) throw errorFor(outcome, binding.model, catalogue)
      done.deleted += roots.length - (outcome.skipped?.length ?? 0)
      return outcome.skipped ?? []
    })
  return async (roots) => {
    const shares = [...shards.split(roots.map(({ id }) => id))]
    return (
      await allDone(
        shares.map(([binding, at]) =>
          deleteFrom(
            binding,
            at.map((i) => roots[i] as Root),
          ),
        ),
      )
    ).flat()
  }
}

/** For a query that the script cannot decide alone: one with a limit, an offset or work for the matcher. */
async function takeByPages(
  shards: Shards,
  query: ParsedQuery,
  deadline: () => Deadline,
  take: Take,
): Promise<number> {
  let batch: ParsedQuery = { ...query, projection: new Map() }
  let taken = 0
  while (taken < query.limit) {
    const limit = Math.min(ITEMS_PER_BATCH, query.limit - taken)
    const page = await searchAll(shards, { ...batch, limit }, { deadline: deadline() })
    for (let { items } = page; items.length > 0; ) {
      const changed = await take(items.map(({ id, _etag }) => ({ id: id as string, match: _etag as string })))
      taken += items.length - changed.length
      if (changed.length === 0) break
      const where = allOf([
        query.where,
        oneOf(
          ID_FIELD,
          changed.map((id) => termOf(id, 'plain')),
        ),
      ])
      const again = { ...batch, where, limit: changed.length, offset: 0, after: undefined }
      const read = (rest: ParsedQuery) => searchAll(shards, rest, { deadline: deadline() })
      items = (await wholePage(again, read)).items
    }
    if (!page.next) break
    batch = { ...batch, after: page.next, offset: 0 }
  }
  return taken
}

/** All the matches are claimed before any is deleted, so that a `restrict` on one of them saves them all. */
async function clearByCascade(
  shards: Shards,
  query: ParsedQuery,
  signal: AbortSignal | undefined,
): Promise<number> {
  const { model, table } = shards.first
  // Stopping halfway would achieve nothing, so here the timeout applies to each page.
  const deadline = (): Deadline => shards.first.deadline(signal)
  let claimed = 0
  const outcome = await new Cascade(table, signal).run(async (claim) => {
    claimed = await takeByPages(shards, query, deadline, claim)
  })
  if (outcome.refused) throw errorFor(outcome, model, table.catalogue)
  return claimed
}

export async function clear(
  shards: Shards,
  input: unknown,
  signal: AbortSignal | undefined,
): Promise<number> {
  const query = parseQuery(shards.model, input ?? {}, CLEAR)
  if (!isDoc(input) || input.filter === undefined) {
    throw errorAt('invalid_query', 'filter', 'is required; to delete every item, pass filter: {}')
  }
  const whole = input.limit === undefined && query.offset === 0 && !splitResidual(query.where).residual
  const deadline = shards.first.deadline(signal)
  const done: Progress = { deleted: 0 }
  try {
    const scripts = whole ? shards.all.map((binding) => clearByScript(binding, query, deadline, done)) : []
    if ((await allDone(scripts)).includes(true)) return done.deleted
    if ((await shards.first.table.reload(deadline)).referrers.length > 0) {
      return done.deleted + (await clearByCascade(shards, query, signal))
    }
    await takeByPages(shards, query, () => deadline, deleteAtOnce(shards, deadline, done))
    return done.deleted
  } catch (error) {
    if (!hasCode(error, 'timeout', 'unavailable') || done.deleted === 0) throw error
    const message = `clear stopped after deleting ${done.deleted} items; call it again for the rest: ${error.message}`
    throw new ResourceError(error.code, message, { outcomeUnknown: true })
  }
}
