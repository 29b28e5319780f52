/**
 * Background work that calls come across: deleting expired items, and finishing a cascade that was cut off. No timer
 * runs, so a store that is not used does nothing. Work that fails or is cut off is started again by a later call.
 */

import { ActiveCalls } from '../scheduling/active-calls.js'
import { RETRY_POLICY } from '../scheduling/retry.js'
import type { Table } from './table.js'
import { deleteExpired } from './write/commit.js'
import { finishCascade } from './write/deletion.js'

const ITEMS_PER_BATCH = 200
/** In milliseconds: how long closing waits for work in progress. */
const CLOSE_TIMEOUT = 1000

export class Maintenance {
  readonly #tasks = new ActiveCalls()
  readonly #batches = new Map<Table, Promise<number>>()
  readonly #reclaiming = new Set<Table>()
  #resuming = false
  #pausedUntil = 0

  /** `tables` returns all those of the store. */
  constructor(private readonly tables: () => readonly Table[]) {}

  /** After this, no work is started. */
  close(): Promise<void> {
    return this.#tasks.end(CLOSE_TIMEOUT)
  }

  /** It never fails. */
  async #run<T>({ runner }: Table, task: () => Promise<T>): Promise<T | undefined> {
    if (runner.readOnly || performance.now() < this.#pausedUntil) return undefined
    return this.#tasks.track(task).catch(() => {
      this.#pausedUntil = performance.now() + RETRY_POLICY.maintenanceFailed.coolDownMs
      return undefined
    })
  }

  /** Deletes one batch of expired items, or joins the batch in progress. Returns how many it found. */
  #deleteBatch(table: Table): Promise<number> {
    const task = async (): Promise<number> => {
      const deadline = table.connection.deadline()
      const request = { limit: ITEMS_PER_BATCH }
      const [{ ids }] = await table.run<{ ids?: string[] }>(deadline, 'expired', table.catalogue, request)
      if (ids) await deleteExpired(table, ids)
      return ids?.length ?? 0
    }
    const batch =
      this.#batches.get(table) ??
      this.#run(table, task).then((count = 0) => {
        this.#batches.delete(table)
        return count
      })
    this.#batches.set(table, batch)
    return batch
  }

  /** Deletes the table's expired items in the background. */
  startReclaiming(table: Table): void {
    if (this.#reclaiming.has(table)) return
    this.#reclaiming.add(table)
    void this.reclaim(table, Number.POSITIVE_INFINITY).then(() => this.#reclaiming.delete(table))
  }

  /** While that goes on, resolves once about `count` items are gone. */
  async reclaim(table: Table, count: number): Promise<void> {
    for (let left = count; left > 0 && this.#reclaiming.has(table); left -= ITEMS_PER_BATCH) {
      if ((await this.#deleteBatch(table)) === 0) return
    }
  }

  /** For when Redis is full: deletes a batch of expired items in every table. Returns true if there were any. */
  async freeMemory(): Promise<boolean> {
    const counts = await Promise.all(this.tables().map((table) => this.#deleteBatch(table)))
    return counts.some((count) => count > 0)
  }

  /** Finishes the store's long cascade in the background, if there is one. */
  resumeCascade(table: Table): void {
    if (this.#resuming) return
    this.#resuming = true
    void this.#run(table, () => finishCascade(table)).then(() => {
      this.#resuming = false
    })
  }
}
