/** One resource of an open store: the untyped calls behind its handler, which the service and the command also use. */

import type { Engine } from '../engine/engine.js'
import type { Condition } from '../query/conditions.js'
import type { ActiveCalls } from '../scheduling/active-calls.js'
import type { Model } from '../schema/model/model.js'
import type { Feed } from './feed/feed.js'
import { type ChangeIterator, watchChanges } from './feed/watch.js'
import { Files } from './files/files.js'
import { Partitions } from './partitions.js'
import { Reader } from './read/reader.js'
import { Contention } from './write/contention.js'
import { INPUT_PARSER, OUTPUT_PARSER } from './write/parsers.js'
import { Writer } from './write/writer.js'

/** What the collections of a store share. */
export interface StoreContext {
  readonly engine: Engine
  readonly feed: Feed
  /** Wraps a call, so that closing the store lets it finish. */
  readonly track: ActiveCalls['track']
}

export interface Collection extends StoreContext {
  readonly model: Model
  readonly partitions: Partitions
  /** Where the calls of `writer` and `files` queue for a contended item. */
  readonly contention: Contention
  readonly reader: Reader
  /** Takes input, and parses it with the schema. */
  readonly writer: Writer
  /** A writer of the schema's output, which it does not parse again. It has its own queue for contended items. */
  createOutputWriter(): Writer
  readonly files: Files
  /** `after` is a cursor, if it is given. */
  watch(where: Condition, after: unknown, signal?: AbortSignal): ChangeIterator
  /** A reader that plans with only the indices of `model`, which is this one with fewer. */
  readerFor(model: Model): Reader
}

export function createCollection(context: StoreContext, model: Model): Collection {
  const { engine, feed, track } = context
  const partitions = new Partitions(engine, model)
  const contention = new Contention(engine.timeout)
  return {
    ...context,
    model,
    partitions,
    contention,
    reader: new Reader(partitions),
    writer: new Writer({ partitions, contention, parser: INPUT_PARSER }),
    createOutputWriter: () =>
      new Writer({ partitions, contention: new Contention(engine.timeout), parser: OUTPUT_PARSER }),
    files: new Files(partitions, contention, track),
    watch: (where, after, signal) => watchChanges(partitions, feed, where, after, signal),
    readerFor: (narrower) => new Reader(new Partitions(engine, narrower)),
  }
}
