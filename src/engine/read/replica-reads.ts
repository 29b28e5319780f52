/** Chooses who answers a read: a replica where one may and can, and otherwise the primary. */
import { hasCode, NotSentError } from '../../errors.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import type { Binding } from '../partition.js'
import { StaleCatalogue, Table } from '../table.js'
import type { Run, Trace } from './pages.js'
import type { Indexes, Plan } from './plan.js'

/** In milliseconds. No script runs nearly as long. */
const LONGEST_REPLICA_SILENCE = 1000

export interface Terms {
  readonly deadline: Deadline
  readonly trace?: Trace | undefined
  /** A replica may answer. Never so when a write depends on the answer. */
  readonly stale?: boolean
}

/** A table on one server, and the indices to plan with. */
export interface Source extends Omit<Run, 'plan'> {
  readonly indexes: Indexes
}

type Read<T> = (source: Source) => Promise<T>

export function runOf({ table, catalogue, deadline, trace }: Source, plan: Plan): Run {
  return { table, catalogue, plan, deadline, trace }
}

/** Gives undefined if no replica can answer: there is none, it fails, or it has yet to hear of our indices. */
async function consultReplica<T>(primary: Source, read: Read<T>): Promise<{ answer: T } | undefined> {
  const { space, name, keys } = primary.table
  const replica = space.replicas?.find(keys)
  if (!replica) return undefined
  const { runner, trust } = replica
  const each = Math.min(LONGEST_REPLICA_SILENCE, runner.connection.timeout / 2)
  const deadline: Deadline = { ...primary.deadline, each, once: true }
  try {
    const answer = await read({ ...primary, table: new Table(space, name, keys, runner), deadline })
    await trust?.checkWhole(primary.deadline)
    return { answer }
  } catch (error) {
    if (error instanceof StaleCatalogue || hasCode(error, 'unavailable', 'unsupported')) return undefined
    if (!hasCode(error, 'timeout') || error instanceof NotSentError || hasEnded(deadline)) throw error
    // The primary lists a frozen replica as online for a minute. Closed, it is passed over until it connects again.
    runner.connection.close()
    return undefined
  }
}

/** `read` may run more than once. */
export function consult<T>(binding: Binding, { deadline, trace, stale }: Terms, read: Read<T>): Promise<T> {
  const { table } = binding
  return binding.attempt(deadline, async ({ catalogue, indexes }) => {
    const primary: Source = { table, catalogue, indexes, deadline, trace }
    const found = stale && table.space.replicas ? await consultReplica(primary, read) : undefined
    return found ? found.answer : read(primary)
  })
}
