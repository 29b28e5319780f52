/** Deletes the matches of a query. An item is deleted only if it matches at the moment of its deletion. */

import type { DeleteItems, FindResult, Mutation } from '../../engine/engine.js'
import { hasCode, ResourceError } from '../../errors.js'
import { groupBy } from '../../group-by.js'
import { allOf, hasId } from '../../query/conditions.js'
import { type ParsedQuery, UNLIMITED } from '../../query/query.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { allDone, type Partitions } from '../partitions.js'
import { findInPartitions, wholePage } from '../read/batches.js'

const ITEMS_PER_BATCH = 200

/** `onDeleted` is called for each partition as it finishes, since another partition may fail. */
function deleteAtOnce(
  partitions: Partitions,
  deadline: Deadline,
  onDeleted: (count: number) => void,
): DeleteItems {
  return async (items) => {
    const writes = [...groupBy(items, ({ id }) => partitions.of(id))].map(async ([partition, share]) => {
      const mutations = share.map((item): Mutation => ({ op: 'delete', ...item }))
      const { failure, skipped = [] } = await partitions.engine.write(deadline, [{ partition, mutations }], {
        skipChanged: true,
      })
      if (failure) throw failure.error()
      onDeleted(share.length - skipped.length)
      return skipped
    })
    return (await allDone(writes)).flat()
  }
}

/** Reads the matches a page at a time, and hands them to `remove`. Returns how many it accepted. */
async function deleteByPages(
  partitions: Partitions,
  query: ParsedQuery,
  deadline: () => Deadline,
  remove: DeleteItems,
): Promise<number> {
  const read = (batch: ParsedQuery): Promise<FindResult> =>
    findInPartitions(partitions, batch, { deadline: deadline() })
  let batch: ParsedQuery = { ...query, projection: new Map() }
  let taken = 0
  while (taken < query.limit) {
    const page = await read({ ...batch, limit: Math.min(ITEMS_PER_BATCH, query.limit - taken) })
    for (let { items } = page; items.length > 0; ) {
      const changed = await remove(
        items.map(({ id, _etag }) => ({ id: id as string, etag: _etag as string })),
      )
      taken += items.length - changed.length
      if (changed.length === 0) break
      const where = allOf([query.where, hasId(changed)])
      items = (await wholePage({ ...batch, where, limit: changed.length, offset: 0, after: undefined }, read))
        .items
    }
    if (!page.next) break
    batch = { ...batch, after: page.next, offset: 0 }
  }
  return taken
}

/** All the matches are claimed before any is deleted, so that a `restrict` on one of them keeps them all. */
async function deleteWithCascade(
  partitions: Partitions,
  query: ParsedQuery,
  signal?: AbortSignal,
): Promise<number> {
  // Stopping halfway would achieve nothing, so here the timeout applies to each page.
  const deadline = (): Deadline => partitions.engine.deadline(signal)
  let claimed = 0
  await partitions.first.deleteWithCascade(async (claim) => {
    claimed = await deleteByPages(partitions, query, deadline, claim)
  }, signal)
  return claimed
}

export async function clear(
  partitions: Partitions,
  query: ParsedQuery,
  signal?: AbortSignal,
): Promise<number> {
  const deadline = partitions.engine.deadline(signal)
  let deleted = 0
  const onDeleted = (count: number): void => {
    deleted += count
  }
  try {
    const unread = query.limit === UNLIMITED && query.offset === 0 ? partitions.all : []
    const done = await allDone(
      unread.map((partition) => partition.deleteMatches(deadline, query.where, onDeleted)),
    )
    if (done.includes(true)) return deleted
    if (await partitions.first.isReferenced(deadline))
      onDeleted(await deleteWithCascade(partitions, query, signal))
    else await deleteByPages(partitions, query, () => deadline, deleteAtOnce(partitions, deadline, onDeleted))
    return deleted
  } catch (error) {
    if (!hasCode(error, 'timeout', 'unavailable') || deleted === 0) throw error
    const message = `clear stopped after deleting ${deleted} items; call it again for the rest: ${error.message}`
    throw new ResourceError(error.code, message, { outcomeUnknown: true })
  }
}
