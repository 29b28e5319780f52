/** `store.health`, and noticing that Redis has lost a store's data. */

import { ResourceError } from '../errors.js'
import type { Load } from '../redis/admission.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Health } from './engine.js'
import type { Table } from './table.js'

interface Loss {
  /** When this process noticed. */
  readonly at: Date
  readonly message: string
  /** For each table that is known to be affected, the origin of its lost catalogue. */
  readonly origins: Map<Table, string>
  /** A health check has failed because of it. */
  reported: boolean
}

/**
 * Notices a loss, as after a flush or a restart without persistence. A catalogue's `origin` never changes, so a
 * catalogue that is gone or has another origin has been lost, and its items with it.
 */
export class DataLoss {
  latest: Loss | undefined

  constructor(private readonly namespace: string) {}

  async reloadAndCheck(table: Table, deadline: Deadline): Promise<void> {
    await table.reload(deadline)
    this.check(table)
  }

  /** Looks at the catalogue that was last read. It warns once for each loss, however many tables were lost. */
  check(table: Table): void {
    const origin = table.registration?.origin
    if (origin === undefined || origin === table.catalogue.origin) return
    const earlier = this.latest?.origins.get(table)
    if (earlier === origin) return
    if (!this.latest || earlier !== undefined) {
      const message =
        `Redis at ${table.connection.endpoint.address} has lost the data of "${this.namespace}" while the store was open ` +
        `(first seen in ${table.name}). It was flushed, restarted without its data, or replaced by an empty server. ` +
        'Unless that was intended, stop writing, restore a backup and turn on persistence'
      this.latest = { at: new Date(), message, origins: new Map(), reported: false }
      process.emitWarning(message, { code: 'REDIS_RESOURCES_DATA_LOST' })
    }
    this.latest.origins.set(table, origin)
  }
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
