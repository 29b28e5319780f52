/** The writes of one resource. */

import type { ParsedQuery } from '../../query/query.js'
import type { Doc } from '../../schema/values/documents.js'
import type { WriteOptions } from '../call-options.js'
import { type Deferred, observe, resolveDeferred } from '../diagnostics.js'
import type { Partitions } from '../partitions.js'
import { clear } from './clear.js'
import type { Contention } from './contention.js'
import { insert, insertMany } from './insert.js'
import { ItemWriter } from './item-writer.js'
import { migrate } from './migrate.js'
import type { ItemParser } from './parsers.js'

/** What every write works with. */
export interface WriteContext {
  readonly partitions: Partitions
  readonly contention: Contention
  readonly parser: ItemParser
}

export class Writer {
  constructor(private readonly context: WriteContext) {}

  #observe<T>(operation: string, work: (context: WriteContext) => Promise<T>): Promise<T> {
    return observe(this.context.partitions, operation, () => work(this.context))
  }

  insert(data: unknown, options: WriteOptions = {}): Promise<Doc> {
    return this.#observe('insert', (context) => insert(context, data, options))
  }

  insertMany(list: unknown, options: WriteOptions = {}): Promise<Doc[]> {
    return this.#observe('insertMany', (context) => insertMany(context, list, options))
  }

  update(id: string, patch: unknown, options: WriteOptions = {}): Promise<Doc> {
    return this.#observe('update', (context) => new ItemWriter(context, id, options).update(patch))
  }

  /** With `OUTPUT_PARSER`, `data` is a function of the current item, or of null. */
  replace(id: string, data: unknown, options: WriteOptions = {}): Promise<{ item: Doc; created: boolean }> {
    return this.#observe('replace', (context) => new ItemWriter(context, id, options).replace(data))
  }

  delete(id: string, options: WriteOptions = {}): Promise<void> {
    return this.#observe('delete', (context) => new ItemWriter(context, id, options).delete())
  }

  clear(query: Deferred<ParsedQuery>, { signal }: WriteOptions = {}): Promise<number> {
    return this.#observe('clear', async ({ partitions }) => clear(partitions, resolveDeferred(query), signal))
  }

  migrate(rewrite: unknown, { signal }: WriteOptions = {}): Promise<number> {
    return this.#observe('migrate', (context) => migrate(context, rewrite, signal))
  }
}
