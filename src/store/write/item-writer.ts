/**
 * Updates, replaces or deletes one item, with optimistic concurrency. A write that depends on the stored item reads it,
 * decides, and writes on condition that the item still has the ETag that was read.
 */

import type { ParsedPatch } from '../../codec/patch.js'
import {
  type Engine,
  type ItemVersion,
  isConflict,
  type Mutation,
  type Partition,
  type StoredItem,
  type WriteResult,
} from '../../engine/engine.js'
import { etagMismatchError, notFoundError } from '../../errors.js'
import { type Deadline, withDeadlinePaused } from '../../scheduling/deadline.js'
import type { Model } from '../../schema/model/model.js'
import { patchedItem, replacedItem } from '../../schema/model/system-fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { canExist, checkNewId } from '../../schema/values/ids.js'
import type { WriteOptions } from '../call-options.js'
import { CONFLICT } from './contention.js'
import type { ParsedReplacement } from './parsers.js'
import type { WriteContext } from './writer.js'

/** What to write, given the item as it was read, and what the call returns once that has landed. */
interface Decision<T> {
  readonly mutation: Mutation
  readonly dependsOn?: ItemVersion[] | undefined
  readonly result: T
}

export function checkReplacedId(model: Model, id: string, { upsert }: WriteOptions): void {
  if (upsert) checkNewId(id)
  else if (!canExist(id)) throw notFoundError(model, id)
}

export function checkCurrent(
  model: Model,
  id: string,
  current: Doc | null,
  { ifMatch, upsert }: WriteOptions,
): void {
  if (!current && !upsert) throw notFoundError(model, id)
  if (ifMatch !== undefined && ifMatch !== current?._etag) throw etagMismatchError(model, id)
}

export class ItemWriter {
  readonly #engine: Engine
  readonly #model: Model
  readonly #partition: Partition
  /** One for all the reads, writes and retries of the call. It is paused during validation and hooks. */
  readonly #deadline: Deadline

  constructor(
    private readonly context: WriteContext,
    private readonly id: string,
    private readonly options: WriteOptions,
  ) {
    const { partitions } = context
    this.#engine = partitions.engine
    this.#model = partitions.model
    this.#partition = partitions.of(id)
    this.#deadline = partitions.engine.deadline(options.signal)
  }

  /** True if no callback has to see the stored item. */
  #maySkipRead(): boolean {
    return canExist(this.id) && !this.options.guard && !this.options.accept
  }

  /** Returns undefined if the item is not as the write expected. */
  async #write(mutation: Mutation, dependsOn?: ItemVersion[]): Promise<WriteResult | undefined> {
    const batches = [{ partition: this.#partition, mutations: [mutation] }]
    const flags = { dependsOn, longCascade: mutation.op === 'delete' }
    const result = await this.#engine.write(this.#deadline, batches, flags)
    if (!result.failure) return result
    if (isConflict(result.failure)) return undefined
    throw result.failure.error()
  }

  /** Reads the item, checks the options, and writes what `decide` makes of it. After a conflict it starts again. */
  #readThenWrite<T>(decide: (stored: StoredItem) => Promise<Decision<T>>): Promise<T> {
    const attempt = async (): Promise<T | typeof CONFLICT> => {
      const stored = await this.#partition.getForWrite(this.#deadline, this.id)
      const { mutation, dependsOn, result } = await withDeadlinePaused(this.#deadline, async () => {
        await this.options.guard?.(stored.item)
        checkCurrent(this.#model, this.id, stored.item, this.options)
        return decide(stored)
      })
      return (await this.#write(mutation, dependsOn)) ? result : CONFLICT
    }
    return this.context.contention.run(this.id, attempt, this.#deadline)
  }

  /** A patch of whole fields of a small item takes one round trip. Returns undefined if the item must be read first. */
  async #patchUnread({ fields: given, edits }: ParsedPatch): Promise<Doc | undefined> {
    const { id } = this
    if (edits.length > 0 || this.#model.schema.refined) return undefined
    if (!this.#partition.canPatchUnread(Object.keys(given))) return undefined
    const { ifMatch: etag, ttl } = this.options
    const fields = this.#engine.encode(this.#model, given)
    const item = patchedItem({ id }, fields)
    const result = await this.#write({ op: 'patch', id, item, fields, etag, ttl })
    if (!result) return undefined
    const patched = patchedItem(result.previous ?? { id }, fields)
    return Object.assign(patched, { updated: item.updated, _etag: item._etag })
  }

  /**
   * With `partial`, it writes only these top-level fields, and undefined removes one. Otherwise they are the whole
   * item.
   */
  async #decide(stored: StoredItem, { fields: given, partial }: ParsedReplacement): Promise<Decision<Doc>> {
    const { accept, ttl } = this.options
    const { item: current } = stored
    const { id } = this
    const etag = current?._etag as string | undefined
    const fields = this.#engine.encode(this.#model, given)
    const item = partial ? patchedItem(current as Doc, fields) : replacedItem(id, fields, current)
    const putTtl = ttl ?? (current ? undefined : this.#model.ttl)
    const mutation: Mutation = partial
      ? { op: 'patch', id, item, fields, etag, ttl, stored }
      : { op: 'put', id, item, fields, etag: etag ?? null, ttl: putTtl }
    return { mutation, dependsOn: await accept?.([item], current), result: item }
  }

  async update(patch: unknown): Promise<Doc> {
    const { fixed, fieldsFor } = await withDeadlinePaused(this.#deadline, () =>
      this.context.parser.parseUpdate(this.#model, this.id, patch),
    )
    const patched = fixed && this.#maySkipRead() ? await this.#patchUnread(fixed) : undefined
    if (patched) return patched
    return this.#readThenWrite(async (stored) =>
      this.#decide(stored, { fields: await fieldsFor(stored.item as Doc), partial: true }),
    )
  }

  async replace(data: unknown): Promise<{ item: Doc; created: boolean }> {
    checkReplacedId(this.#model, this.id, this.options)
    const replacementFor = await withDeadlinePaused(this.#deadline, () =>
      this.context.parser.parseReplacement(this.#model, this.id, data),
    )
    return this.#readThenWrite(async (stored) => {
      await this.#partition.checkWritable(this.#deadline)
      const decision = await this.#decide(stored, await replacementFor(stored.item))
      return { ...decision, result: { item: decision.result, created: !stored.item } }
    })
  }

  async delete(): Promise<void> {
    const { id } = this
    const { accept, ifMatch } = this.options
    if (this.#maySkipRead() && (await this.#write({ op: 'delete', id, etag: ifMatch }))) return
    await this.#readThenWrite(async ({ item }) => ({
      mutation: { op: 'delete', id, etag: item?._etag as string },
      dependsOn: await accept?.([], item),
      result: undefined,
    }))
  }
}
