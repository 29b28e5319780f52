/**
 * Notices that Redis has lost a store's data, as after a flush or a restart without persistence. A catalogue's
 * `origin` never changes, so one that is gone or has another origin has been lost, and its items with it.
 */
import type { Deadline } from '../scheduling/deadline.js'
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

export class DataLoss {
  readonly #namespace: string
  latest: Loss | undefined

  constructor(namespace: string) {
    this.#namespace = namespace
  }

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
        `Redis at ${table.connection.endpoint.address} has lost the data of "${this.#namespace}" while the store was open ` +
        `(first seen in ${table.name}). It was flushed, restarted without its data, or replaced by an empty server. ` +
        'Unless that was intended, stop writing, restore a backup and turn on persistence'
      this.latest = { at: new Date(), message, origins: new Map(), reported: false }
      process.emitWarning(message, { code: 'REDIS_RESOURCES_DATA_LOST' })
    }
    this.latest.origins.set(table, origin)
  }
}
