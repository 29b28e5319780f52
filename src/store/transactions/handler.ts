/** `tx.handler(name)` for one run of a transaction's function. It reads from Redis, and keeps its writes in memory. */

import type { EncodedFields, Mutation, StoredItem } from '../../engine/engine.js'
import { errorAt, idTakenError, notFoundError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import { patchedItem, replacedItem } from '../../schema/model/system-fields.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, own } from '../../schema/values/documents.js'
import { canExist, generateId } from '../../schema/values/ids.js'
import { parseTransactionCallOptions, type WriteOptions } from '../call-options.js'
import { checkNoFunction } from '../handler.js'
import type { Partitions } from '../partitions.js'
import { checkCurrent, checkReplacedId } from '../write/item-writer.js'
import { INPUT_PARSER, type ParsedReplacement } from '../write/parsers.js'

/** One item as a transaction sees it: what was read, and what the transaction has made of it so far. */
export class PendingItem {
  item: Doc | null
  /** The top-level fields that have been patched, or 'all' once the item has been replaced. */
  #changed: Set<string> | 'all' = new Set()
  #ttl: number | undefined
  #recreated = false

  constructor(
    readonly id: string,
    private readonly stored: StoredItem,
  ) {
    this.item = stored.item
  }

  replace(fields: EncodedFields, ttl: number | undefined): Doc {
    const item = replacedItem(this.id, fields, this.item)
    // An item that was deleted and inserted again overwrites the stored one, so it must not seem older than that.
    const stored = this.stored.item?.updated as Date | undefined
    if (stored && stored > (item.updated as Date)) item.updated = stored
    this.#recreated ||= !this.item && !!stored
    this.#changed = 'all'
    return this.#set(item, ttl)
  }

  patch(keys: readonly string[], fields: EncodedFields, ttl: number | undefined): Doc {
    if (this.#changed !== 'all') this.#changed = new Set([...this.#changed, ...keys])
    return this.#set(patchedItem(this.item as Doc, fields), ttl)
  }

  #set(item: Doc, ttl: number | undefined): Doc {
    this.item = item
    this.#ttl = ttl ?? this.#ttl
    return structuredClone(item)
  }

  /** Changes nothing, and fails unless the item is still as it was read. */
  check(): Mutation {
    return { op: 'check', id: this.id, etag: (this.stored.item?._etag as string | undefined) ?? null }
  }

  mutation({ engine, model }: Partitions): Mutation {
    const { id, item, stored } = this
    const etag = stored.item?._etag as string | undefined
    const ttl = this.#ttl
    if (item === stored.item) return this.check()
    if (!item) return { op: 'delete', id, etag }
    if (this.#changed === 'all') {
      const fields = engine.encode(model, withoutSystemKeys(item))
      return { op: 'put', id, item, fields, etag: etag ?? null, ttl, recreated: this.#recreated }
    }
    const patched = Object.fromEntries([...this.#changed].map((key) => [key, own(item, key)]))
    const fields = engine.encode(model, patched)
    return { op: 'patch', id, item, fields, etag, ttl, stored }
  }
}

export function checkTransactionBytes(bytes: number): void {
  if (bytes > LIMITS.batchBytes)
    throw errorAt('limit_exceeded', '', `a transaction can write at most ${LIMITS.batchBytes} bytes`)
}

/** Counts what one run of a transaction's function touches and writes, and throws at a limit before memory is full. */
export class TransactionSize {
  #items = 0
  /** Only an item's last write counts, so patches of several fields can add up to more. */
  readonly #lastWrites = new Map<string, number>()
  #bytes = 0

  get bytes(): number {
    return this.#bytes
  }

  addItem(): void {
    if (++this.#items <= LIMITS.transactionItems) return
    const message = `a transaction can touch at most ${LIMITS.transactionItems} items; split it`
    throw errorAt('limit_exceeded', '', message)
  }

  /** Once this has thrown it always throws, so a function that catches the error cannot commit a part of its work. */
  checkBytes(): void {
    checkTransactionBytes(this.#bytes)
  }

  /** Encodes the fields of a write, and counts them. */
  encode({ engine, model }: Partitions, id: string, fields: Doc): EncodedFields {
    this.checkBytes()
    const encoded = engine.encode(model, fields)
    const key = `${model.name} ${id}`
    const { bytes } = encoded
    this.#bytes += bytes - (this.#lastWrites.get(key) ?? 0)
    this.#lastWrites.set(key, bytes)
    this.checkBytes()
    return encoded
  }
}

export class TransactionHandler {
  /** The items that the function has touched. */
  readonly items = new Map<string, PendingItem>()
  readonly #reads = new Map<string, Promise<PendingItem>>()

  constructor(
    readonly partitions: Partitions,
    private readonly size: TransactionSize,
    /** That of the whole transaction. */
    private readonly deadline: Deadline,
  ) {}

  /** Each read has a timeout of its own, but only the first queues behind the calls that have not begun. */
  async #read(id: string): Promise<PendingItem> {
    const { engine, first } = this.partitions
    const { signal, admitted } = this.deadline
    const stored = await first.getForWrite({ ...engine.deadline(signal), admitted }, id)
    this.deadline.admitted = true
    return new PendingItem(id, stored)
  }

  /** Reads an item once. The transaction does not depend on it until it is used. */
  prefetch(id: string): Promise<PendingItem> {
    const read = this.#reads.get(id) ?? this.#read(id)
    this.#reads.set(id, read)
    return read
  }

  #use(pending: PendingItem): PendingItem {
    if (!this.items.has(pending.id)) this.size.addItem()
    this.items.set(pending.id, pending)
    this.#reads.set(pending.id, Promise.resolve(pending))
    return pending
  }

  async #load(id: string): Promise<PendingItem> {
    if (!canExist(id)) throw notFoundError(this.partitions.model, id)
    return this.#use(await this.prefetch(id))
  }

  async get(id: string, options?: unknown): Promise<Doc | null> {
    parseTransactionCallOptions('get', options)
    return canExist(id) ? structuredClone((await this.#load(id)).item) : null
  }

  async insert(input: unknown, options?: unknown): Promise<Doc> {
    const { model } = this.partitions
    const { ttl = model.ttl ?? 0 } = parseTransactionCallOptions('insert', options)
    const { id: given, data } = await INPUT_PARSER.parseNew(model, input)
    const id = given ?? generateId()
    const fields = this.size.encode(this.partitions, id, data)
    const pending =
      given === undefined ? this.#use(new PendingItem(id, { item: null })) : await this.#load(id)
    if (pending.item) throw idTakenError()
    return pending.replace(fields, ttl)
  }

  /** Calls of one transaction may overlap, so here too a write starts again if its item has changed. */
  async #change(
    id: string,
    options: WriteOptions,
    next: (current: Doc | null) => Promise<ParsedReplacement>,
  ): Promise<Doc> {
    const { model } = this.partitions
    const { ttl } = options
    const pending = await this.#load(id)
    for (let tries = 0; tries < RETRY_POLICY.transactionOverlap.maxTries; tries++) {
      const current = pending.item
      checkCurrent(model, id, current, options)
      const { fields, partial } = await next(current)
      if (pending.item !== current) continue
      const encoded = this.size.encode(this.partitions, id, fields)
      if (partial) return pending.patch(Object.keys(fields), encoded, ttl)
      return pending.replace(encoded, ttl ?? (current ? undefined : (model.ttl ?? 0)))
    }
    const message = 'keeps changing under this update; its function must not write to the item'
    throw errorAt('invalid_query', 'id', message)
  }

  async update(id: string, patch: unknown, given?: unknown): Promise<Doc> {
    const options = parseTransactionCallOptions('update', given)
    const { fieldsFor } = await INPUT_PARSER.parseUpdate(this.partitions.model, id, patch)
    return this.#change(id, options, async (current) => ({
      fields: await fieldsFor(current as Doc),
      partial: true,
    }))
  }

  async replace(id: string, input: unknown, given?: unknown): Promise<Doc> {
    const { model } = this.partitions
    const options = parseTransactionCallOptions('replace', given)
    checkReplacedId(model, id, options)
    return this.#change(id, options, await INPUT_PARSER.parseReplacement(model, id, checkNoFunction(input)))
  }

  async delete(id: string, given?: unknown): Promise<void> {
    const options = parseTransactionCallOptions('delete', given)
    const pending = await this.#load(id)
    checkCurrent(this.partitions.model, id, pending.item, options)
    pending.item = null
  }
}
