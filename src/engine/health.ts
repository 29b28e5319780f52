/** `store.health`: tries a read and a write of nothing on every table. */

import { ResourceError } from '../errors.js'
import type { Load } from '../redis/admission.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { DataLoss } from './data-loss.js'
import type { Health } from './engine.js'
import type { Table } from './table.js'

function queueOf(loads: readonly Load[]): Pick<Health, 'queue'> {
  const queue = { inFlight: 0, waiting: 0 }
  for (const { inFlight, waiting } of loads) {
    queue.inFlight += inFlight
    queue.waiting += waiting
  }
  return queue.waiting > 0 ? { queue } : {}
}

/** Reads each table's catalogue, then sends it a write of nothing, which Redis refuses as it would any other. */
async function tryTables(
  tables: readonly Table[],
  deadline: Deadline,
): Promise<Pick<Health, 'readable' | 'writable' | 'error'>> {
  // It goes ahead of the calls that wait, so an overloaded store still answers.
  const urgent: Deadline = { ...deadline, noRetry: true, admitted: true }
  let readable = false
  try {
    await Promise.all(tables.map((table) => table.context.dataLoss.reloadAndCheck(table, urgent)))
    readable = true
    tables[0]?.runner.capabilities.requireWriter()
    await Promise.all(
      tables.map(({ runner, keys }) => runner.run(urgent, 'healthCheck', keys, { writes: [] })),
    )
    return { readable, writable: true }
  } catch (error) {
    return { readable, writable: false, error: error as ResourceError }
  }
}

export async function checkHealth(
  tables: readonly Table[],
  loads: readonly Load[],
  dataLoss: DataLoss,
  deadline: Deadline,
): Promise<Health> {
  const start = performance.now()
  const queue = queueOf(loads)
  const found = await tryTables(tables, deadline)
  const report: Health = { ok: !found.error, ...found, latency: performance.now() - start, ...queue }
  const loss = dataLoss.latest
  if (!loss) return report
  report.dataLost = new Date(loss.at)
  if (found.error || loss.reported) return report
  // Only one check fails: the store works again, and may have been emptied on purpose.
  loss.reported = true
  return { ...report, ok: false, error: new ResourceError('unavailable', loss.message) }
}
