/** The handler's writes, each sent to the shard that it concerns. */
import type { Doc } from '../../schema/documents.js'
import type { Conditions } from '../call-options.js'
import { observe } from '../diagnostics.js'
import type { Shards } from '../partitions.js'
import { clear } from './clear.js'
import { insert, insertMany } from './insert.js'
import { ItemWriter } from './item-writer.js'

export class Writer {
  readonly #shards: Shards

  constructor(shards: Shards) {
    this.#shards = shards
  }

  #item(id: string, conditions: Conditions): ItemWriter {
    return new ItemWriter(this.#shards.of(id), id, conditions)
  }

  insert(data: unknown, conditions: Conditions = {}): Promise<Doc> {
    return observe(this.#shards, 'insert', () => insert(this.#shards, data, conditions))
  }

  insertMany(list: unknown, conditions: Conditions = {}): Promise<Doc[]> {
    return observe(this.#shards, 'insertMany', () => insertMany(this.#shards, list, conditions))
  }

  update(id: string, patch: unknown, conditions: Conditions = {}): Promise<Doc> {
    return observe(this.#shards, 'update', () => this.#item(id, conditions).update(patch))
  }

  /** `data` may be a function of the current item, or of null. */
  replace(id: string, data: unknown, conditions: Conditions = {}): Promise<{ item: Doc; created: boolean }> {
    return observe(this.#shards, 'replace', () => this.#item(id, conditions).replace(data))
  }

  delete(id: string, conditions: Conditions = {}): Promise<void> {
    return observe(this.#shards, 'delete', () => this.#item(id, conditions).delete())
  }

  clear(query: unknown, { signal }: Conditions = {}): Promise<number> {
    return observe(this.#shards, 'clear', () => clear(this.#shards, query, signal))
  }
}
