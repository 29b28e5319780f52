/** The chores that calls come across, done behind them. No timer runs: a store that is not used does nothing. */

import { Activity } from '../scheduling/active-calls.js'
import type { Caretaker } from './keyspace.js'
import type { Table } from './table.js'
import { finishCascade } from './write/cascade.js'
import { deleteExpired } from './write/commit.js'

const ITEMS_PER_STEP = 200
/** After a failure, such as a replica's refusal, for how many milliseconds chores are left alone. */
const REST = 2000
/** In milliseconds: how long closing waits for a chore. One that is cut off is met again by a later call. */
const PATIENCE = 1000

export class Upkeep implements Caretaker {
  readonly #tables: () => readonly Table[]
  readonly #activity = new Activity()
  readonly #steps = new Map<Table, Promise<number>>()
  readonly #reclaiming = new Set<Table>()
  #finishing = false
  #restUntil = 0

  /** `tables` gives all those of the store. */
  constructor(tables: () => readonly Table[]) {
    this.#tables = tables
  }

  close(): Promise<void> {
    return this.#activity.end(PATIENCE)
  }

  /** A chore that fails is met again by a later call, so its error goes no further. */
  async #attempt<T>({ runner }: Table, chore: () => Promise<T>): Promise<T | undefined> {
    if (runner.readOnly || performance.now() < this.#restUntil) return undefined
    return this.#activity.track(chore).catch(() => {
      this.#restUntil = performance.now() + REST
      return undefined
    })
  }

  /** Reclaims some expired items, or joins the step that is doing so. Gives how many it found. */
  #step(table: Table): Promise<number> {
    const reclaim = async (): Promise<number> => {
      const deadline = table.connection.deadline()
      const [{ ids }] = await table.run<{ ids?: string[] }>(deadline, 'expired', table.catalogue, {
        limit: ITEMS_PER_STEP,
      })
      if (ids) await deleteExpired(table, ids)
      return ids?.length ?? 0
    }
    const step =
      this.#steps.get(table) ??
      this.#attempt(table, reclaim).then((count = 0) => {
        this.#steps.delete(table)
        return count
      })
    this.#steps.set(table, step)
    return step
  }

  async keepPace(table: Table, count: number): Promise<void> {
    for (let left = count; left > 0 && this.#reclaiming.has(table); left -= ITEMS_PER_STEP) {
      if ((await this.#step(table)) === 0) return
    }
  }

  async relieve(): Promise<boolean> {
    const counts = await Promise.all(this.#tables().map((table) => this.#step(table)))
    return counts.some((count) => count > 0)
  }

  due(table: Table): void {
    if (this.#reclaiming.has(table)) return
    this.#reclaiming.add(table)
    void this.keepPace(table, Number.POSITIVE_INFINITY).then(() => this.#reclaiming.delete(table))
  }

  stalled(table: Table): void {
    if (this.#finishing) return
    this.#finishing = true
    void this.#attempt(table, () => finishCascade(table)).then(() => {
      this.#finishing = false
    })
  }
}
