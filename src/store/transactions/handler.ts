/** What one run of a transaction's function does to one resource. Nothing reaches Redis but reads. */

import type { Binding, View } from '../../engine/partition.js'
import { errorAt, idTakenError, notFoundError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import type { Doc } from '../../schema/documents.js'
import { canExist, generateId } from '../../schema/ids.js'
import { parseNew } from '../../schema/round-trip/copies.js'
import { type Conditions, draftConditionsOf } from '../call-options.js'
import { checkNoFunction } from '../handler.js'
import {
  checkCurrent,
  checkReplacedId,
  parseReplacement,
  parseUpdate,
  type Replacement,
} from '../write/updates.js'
import { Draft } from './pending-item.js'
import type { TransactionSize } from './size.js'

const MOST_OVERLAPS = 1000

export class Workspace {
  readonly binding: Binding
  readonly view: View
  /** The items that the function has touched. */
  readonly drafts = new Map<string, Draft>()
  readonly #reads = new Map<string, Promise<Draft>>()
  readonly #size: TransactionSize
  /** The transaction's. */
  readonly #deadline: Deadline

  constructor(binding: Binding, size: TransactionSize, deadline: Deadline) {
    this.binding = binding
    this.view = binding.view
    this.#size = size
    this.#deadline = deadline
  }

  /** Each read has a timeout of its own, but only the first waits behind the calls that have not begun. */
  async #read(id: string): Promise<Draft> {
    const { signal, admitted } = this.#deadline
    const stored = await this.binding.read({ ...this.binding.deadline(signal), admitted }, this.view, id)
    this.#deadline.admitted = true
    return new Draft(id, stored)
  }

  /** Reads an item once. One that is never used does not count as read. */
  fetch(id: string): Promise<Draft> {
    const read = this.#reads.get(id) ?? this.#read(id)
    this.#reads.set(id, read)
    return read
  }

  #use(draft: Draft): Draft {
    if (!this.drafts.has(draft.id)) this.#size.addItem()
    this.drafts.set(draft.id, draft)
    this.#reads.set(draft.id, Promise.resolve(draft))
    return draft
  }

  async #draft(id: string): Promise<Draft> {
    if (!canExist(id)) throw notFoundError(this.binding.model, id)
    return this.#use(await this.fetch(id))
  }

  async get(id: string, options?: unknown): Promise<Doc | null> {
    draftConditionsOf('get', options)
    return canExist(id) ? structuredClone((await this.#draft(id)).item) : null
  }

  async insert(input: unknown, options?: unknown): Promise<Doc> {
    const { model } = this.binding
    const { ttl = model.ttl ?? 0 } = draftConditionsOf('insert', options)
    const { id: given, data } = await parseNew(model, input)
    const id = given ?? generateId()
    const encoded = this.#size.prepare(model, id, data)
    const draft =
      given === undefined ? this.#use(new Draft(id, { item: null, foreign: null })) : await this.#draft(id)
    if (draft.item) throw idTakenError()
    return draft.replace(encoded, ttl)
  }

  /** Calls of one transaction may overlap, so here too a write is made again if its item has changed. */
  async #revise(
    id: string,
    conditions: Conditions,
    revision: (current: Doc | null) => Promise<Replacement>,
  ): Promise<Doc> {
    const { model } = this.binding
    const { ttl } = conditions
    const draft = await this.#draft(id)
    for (let tries = 0; tries <= MOST_OVERLAPS; tries++) {
      const current = draft.item
      checkCurrent(model, id, current, conditions)
      const { fields, partial } = await revision(current)
      if (draft.item !== current) continue
      const encoded = this.#size.prepare(model, id, fields)
      if (partial) return draft.patch(Object.keys(fields), encoded, ttl)
      return draft.replace(encoded, ttl ?? (current ? undefined : (model.ttl ?? 0)))
    }
    throw errorAt(
      'invalid_query',
      'id',
      'keeps changing under this update; its function must not write to the item',
    )
  }

  async update(id: string, patch: unknown, options?: unknown): Promise<Doc> {
    const conditions = draftConditionsOf('update', options)
    const { fieldsFor } = await parseUpdate(this.binding.model, id, patch)
    return this.#revise(id, conditions, async (current) => ({
      fields: await fieldsFor(current as Doc),
      partial: true,
    }))
  }

  async replace(id: string, input: unknown, options?: unknown): Promise<Doc> {
    const { model } = this.binding
    const conditions = draftConditionsOf('replace', options)
    checkReplacedId(model, id, conditions)
    return this.#revise(id, conditions, await parseReplacement(model, id, checkNoFunction(input)))
  }

  async delete(id: string, options?: unknown): Promise<void> {
    const conditions = draftConditionsOf('delete', options)
    const draft = await this.#draft(id)
    checkCurrent(this.binding.model, id, draft.item, conditions)
    draft.item = null
  }
}
