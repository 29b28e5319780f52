/** Plans a query and chooses the server for it: a replica where one may and can answer, and otherwise the primary. */

import { hasCode, NotSentError } from '../../errors.js'
import type { Condition } from '../../query/conditions.js'
import type { ParsedQuery } from '../../query/query.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { hasEnded } from '../../scheduling/deadline.js'
import type { FindOptions } from '../engine.js'
import type { TablePartition } from '../partition.js'
import { StaleCatalogue, Table } from '../table.js'
import type { QueryRun } from './pages.js'
import type { ReadyIndexes } from './plan.js'
import { planQuery } from './plan.js'

/** In milliseconds. No script runs nearly as long. */
const LONGEST_REPLICA_SILENCE = 1000

/** Returns undefined if no replica can answer: there is none, it fails, or it has an older catalogue. */
async function runOnReplica<T>(
  primary: QueryRun,
  read: (run: QueryRun) => Promise<T>,
): Promise<{ answer: T } | undefined> {
  const { keyspace, name, keys, context } = primary.table
  const replica = context.replicas?.find(keys)
  if (!replica) return undefined
  const { connection, slotCheck } = replica
  const commandTimeout = Math.min(LONGEST_REPLICA_SILENCE, connection.timeout / 2)
  const deadline: Deadline = { ...primary.deadline, commandTimeout, noRetry: true }
  const table = new Table(keyspace, name, keys, context.runner.onReplica(connection))
  try {
    const answer = await read({ ...primary, table, deadline })
    await slotCheck?.checkWhole(primary.deadline)
    return { answer }
  } catch (error) {
    if (error instanceof StaleCatalogue || hasCode(error, 'unavailable', 'unsupported')) return undefined
    if (!hasCode(error, 'timeout') || error instanceof NotSentError || hasEnded(deadline)) throw error
    // The primary lists a frozen replica as online for a minute. Once closed, it is skipped until it connects again.
    connection.close()
    return undefined
  }
}

/** `read` may run more than once. Its `residual` is the part of the filter that the plan leaves to the matcher. */
export function runQuery<T>(
  partition: TablePartition,
  { where, order }: ParsedQuery,
  { deadline, trace, allowReplica }: FindOptions,
  read: (run: QueryRun, residual: Condition | undefined, indexes: ReadyIndexes) => Promise<T>,
): Promise<T> {
  const { table } = partition
  return partition.withView(deadline, async ({ catalogue, indexes }) => {
    const { plan, residual } = planQuery(where, order, indexes)
    const primary: QueryRun = { table, catalogue, plan, deadline, trace }
    const useReplica = allowReplica && table.context.replicas
    const found = useReplica && (await runOnReplica(primary, (run) => read(run, residual, indexes)))
    return found ? found.answer : read(primary, residual, indexes)
  })
}
