/** The partitions of one resource, and which of them holds an id. Most resources have one. */

import type { Engine, Partition } from '../engine/engine.js'
import { groupBy } from '../group-by.js'
import type { Model } from '../schema/model/model.js'

export class Partitions {
  readonly all: readonly Partition[]
  /** The only one, unless the resource is partitioned. */
  readonly first: Partition

  constructor(
    readonly engine: Engine,
    readonly model: Model,
  ) {
    this.all = engine.partitionsOf(model)
    this.first = this.all[0] as Partition
  }

  /** A value that is not an id goes to the first, which then refuses it. */
  of(id: unknown): Partition {
    if (this.all.length === 1 || typeof id !== 'string') return this.first
    return this.all[this.engine.partitionNumber(id, this.all.length)] as Partition
  }

  /** For each partition, the positions of its ids in the list. */
  split(ids: readonly string[]): Map<Partition, number[]> {
    return groupBy(ids.keys(), (position) => this.of(ids[position]))
  }
}

/** Like `Promise.all`, but it waits for all the writes before it fails. */
export async function allDone<T>(writes: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(writes)
  return Promise.all(writes)
}
