/** The resources under one hash tag, which one script can change together. */

import type { Replicas } from '../redis/replication/replicas.js'
import { resourceKeys } from './format/keys.js'
import type { DataLoss } from './health.js'
import type { Maintenance } from './maintenance.js'
import type { ScriptRunner } from './scripts/runner.js'
import { Table } from './table.js'

/** Settings that tests change, so that the scripts take every path on small data. */
export interface Tuning {
  /** The work that one script call may do, in the units of lua/lib/meter.lua. */
  budget: number
  force?: 'walk' | 'intersect' | undefined
  /** Whether counts may use temporary keys. */
  scratch: boolean
  /** In milliseconds: how long an upload or a download keeps its file without renewing its lease. */
  lease: number
}

/** At a million items most reads miss the CPU's caches, and a unit of the budget takes up to three microseconds. */
export const DEFAULT_TUNING: Tuning = { budget: 8000, scratch: true, lease: 30_000 }

/** What all the tables of a store share. */
export interface EngineContext {
  readonly runner: ScriptRunner
  /** Present if queries are to go to replicas. */
  readonly replicas: Replicas | undefined
  readonly maintenance: Maintenance
  readonly tuning: Tuning
  readonly dataLoss: DataLoss
}

export class Keyspace {
  readonly context: EngineContext
  readonly #tag: string
  readonly #tables = new Map<string, Table>()

  constructor(context: EngineContext, tag: string) {
    this.context = context
    this.#tag = tag
  }

  /** Any resource under this tag, whether or not this process defines it. */
  table(name: string): Table {
    const table = this.#tables.get(name) ?? new Table(this, name, resourceKeys(this.#tag, name))
    this.#tables.set(name, table)
    return table
  }
}
