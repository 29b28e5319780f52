/** The tables that hold one resource: one, or one for each partition. */

import { partitionOf, partitionTag } from '../engine/format/partitions.js'
import { Space } from '../engine/keyspace.js'
import { Binding } from '../engine/partition.js'
import type { Table } from '../engine/table.js'
import type { Model } from '../schema/model.js'

export class Shards {
  readonly model: Model
  readonly namespace: string
  readonly all: readonly Binding[]
  /** The only one, unless the resource is partitioned. */
  readonly first: Binding

  constructor(model: Model, namespace: string, tables: readonly Table[]) {
    this.model = model
    this.namespace = namespace
    this.all = tables.map((table) => new Binding(model, table))
    this.first = this.all[0] as Binding
  }

  /** What is not an id goes to any, which then refuses it. */
  of(id: unknown): Binding {
    if (this.all.length === 1 || typeof id !== 'string') return this.first
    return this.all[partitionOf(id, this.all.length)] as Binding
  }

  /** The positions in a list of ids that each binding is to deal with. */
  split(ids: readonly string[]): Map<Binding, number[]> {
    const shares = new Map<Binding, number[]>()
    for (const [position, id] of ids.entries()) {
      const binding = this.of(id)
      if (!shares.has(binding)) shares.set(binding, [])
      shares.get(binding)?.push(position)
    }
    return shares
  }

  /** The same items under another model. */
  as(model: Model): Shards {
    return new Shards(
      model,
      this.namespace,
      this.all.map(({ table }) => table),
    )
  }
}

/** `home` is the space of the namespace itself. */
export function shardsOf(model: Model, namespace: string, home: Space): Shards {
  const { name, partitions } = model
  const spaces = partitions
    ? Array.from(
        { length: partitions },
        (_, i) => new Space(home, partitionTag(namespace, name, i, partitions)),
      )
    : [home]
  return new Shards(
    model,
    namespace,
    spaces.map((space) => space.table(name)),
  )
}

/** Like `Promise.all`, but nothing is still being written when it fails. */
export async function allDone<T>(writes: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(writes)
  return Promise.all(writes)
}
