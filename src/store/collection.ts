/** One resource of an open store: its model joined to its tables. */

import type { Binding } from '../engine/partition.js'
import type { Table } from '../engine/table.js'
import type { Activity } from '../scheduling/active-calls.js'
import type { Model } from '../schema/model.js'
import type { Feed } from './feed/feed.js'
import { Files } from './files/files.js'
import type { Shards } from './partitions.js'
import { Reader } from './read/reader.js'
import { Writer } from './write/writer.js'

/** The untyped calls behind a handler, for the parts of this package that serve any resource. */
export interface Collection {
  readonly model: Model
  readonly shards: Shards
  /** Those of the first shard, which is the only one of a resource with a feed or in a transaction. */
  readonly binding: Binding
  readonly table: Table
  readonly reader: Reader
  readonly writer: Writer
  readonly files: Files
  readonly feed: Feed
  /** Wraps a call, so that closing the store lets it finish. */
  readonly track: Activity['track']
}

export function createCollection(shards: Shards, feed: Feed, { track }: Pick<Activity, 'track'>): Collection {
  const { model, first: binding } = shards
  return {
    model,
    shards,
    binding,
    table: binding.table,
    reader: new Reader(shards),
    writer: new Writer(shards),
    files: new Files(shards, track),
    feed,
    track,
  }
}
