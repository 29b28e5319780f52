import { ResourceError } from '../errors.js'
import type { Load } from '../redis/admission.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { DataLoss } from './data-loss.js'
import type { Table } from './table.js'

export interface Health {
  /** Both readable and writable. It is also false in the first check after Redis has lost the store's data. */
  ok: boolean
  readable: boolean
  /** False on a replica, at `maxmemory`, and when the server cannot write to its disk. */
  writable: boolean
  /** The milliseconds that the check took. */
  latency: number
  /** Present if calls were waiting unsent when the check began: how many, and behind how many commands. */
  queue?: { inFlight: number; waiting: number }
  /** When this store last found that Redis had lost its data. Absent if that has not happened since it was opened. */
  dataLost?: Date
  error?: ResourceError
}

function queueOf(loads: readonly Load[]): Pick<Health, 'queue'> {
  const queue = { inFlight: 0, waiting: 0 }
  for (const { inFlight, waiting } of loads) {
    queue.inFlight += inFlight
    queue.waiting += waiting
  }
  return queue.waiting > 0 ? { queue } : {}
}

/** Reads each table's catalogue, then sends it a write of nothing, which Redis refuses as it would any other. */
async function probe(
  tables: readonly Table[],
  deadline: Deadline,
): Promise<Pick<Health, 'readable' | 'writable' | 'error'>> {
  // It goes ahead of the calls that wait, so an overloaded store still answers.
  const once: Deadline = { ...deadline, once: true, admitted: true }
  let readable = false
  try {
    await Promise.all(tables.map((table) => table.space.dataLoss.reloadAndCheck(table, once)))
    readable = true
    tables[0]?.runner.capabilities.requireWriter()
    await Promise.all(tables.map(({ space, keys }) => space.runner.run(once, 'probe', keys, { writes: [] })))
    return { readable, writable: true }
  } catch (error) {
    return { readable, writable: false, error: error as ResourceError }
  }
}

export async function health(
  tables: readonly Table[],
  loads: readonly Load[],
  dataLoss: DataLoss,
  deadline: Deadline,
): Promise<Health> {
  const start = performance.now()
  const queue = queueOf(loads)
  const found = await probe(tables, deadline)
  const report: Health = { ok: !found.error, ...found, latency: performance.now() - start, ...queue }
  const loss = dataLoss.latest
  if (!loss) return report
  report.dataLost = new Date(loss.at)
  if (found.error || loss.reported) return report
  // Only one check fails: the store works again, and may have been emptied on purpose.
  loss.reported = true
  return { ...report, ok: false, error: new ResourceError('unavailable', loss.message) }
}
