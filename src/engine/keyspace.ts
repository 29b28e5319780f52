/** The resources under one hash tag, which one script can change together. It reaches any resource stored there, whether or not this process defines it. */

import type { Replicas } from '../redis/replication/replicas.js'
import type { DataLoss } from './data-loss.js'
import { keysOf } from './format/keys.js'
import type { Runner } from './scripts/runner.js'
import { Table } from './table.js'

/** How the scripts work. Tests change these to take every path on small data. */
export interface Tuning {
  /** The work that one script call may do, in the units of lua/lib/meter.lua. */
  budget: number
  force?: 'walk' | 'intersect' | undefined
  /** Whether counts may use temporary keys. */
  scratch: boolean
  /** In milliseconds: how long an upload or a download holds its file without renewing. */
  lease: number
}

/** At a million items most reads miss the CPU's caches, and a unit takes up to three microseconds. */
const BUDGET = 8000
const LEASE = 30_000

/** Hears of the chores that scripts come across. */
export interface Caretaker {
  /** The resource holds items that have expired. */
  due(table: Table): void
  /** A long cascade has been left unfinished. */
  stalled(table: Table): void
  /** Redis is full: reclaims what has expired anywhere in the store. Gives true if anything had. It never fails. */
  relieve(): Promise<boolean>
  /** Resolves once about this many expired items are gone, or none is left. It never fails. */
  keepPace(table: Table, count: number): Promise<void>
}

/** What all the spaces of a store share. */
export interface Site {
  readonly runner: Runner
  /** Present if queries are to go to replicas. */
  readonly replicas: Replicas | undefined
  readonly caretaker: Caretaker
  readonly tuning: Tuning
  readonly dataLoss: DataLoss
}

export function usualTuning(): Tuning {
  return { budget: BUDGET, scratch: true, lease: LEASE }
}

export class Space implements Site {
  readonly runner: Runner
  readonly replicas: Replicas | undefined
  readonly caretaker: Caretaker
  readonly tuning: Tuning
  readonly dataLoss: DataLoss
  readonly #tag: string
  readonly #tables = new Map<string, Table>()

  constructor(site: Site, tag: string) {
    this.runner = site.runner
    this.replicas = site.replicas
    this.caretaker = site.caretaker
    this.tuning = site.tuning
    this.dataLoss = site.dataLoss
    this.#tag = tag
  }

  /** Connects, and tries the server with the keys of one of the store's resources. */
  open(resources: readonly { name: string }[], fromReplicas = false): Promise<void> {
    return this.runner.open(keysOf(this.#tag, resources[0]?.name ?? 'none'), fromReplicas)
  }

  table(name: string): Table {
    const table = this.#tables.get(name) ?? new Table(this, name, keysOf(this.#tag, name))
    this.#tables.set(name, table)
    return table
  }
}
