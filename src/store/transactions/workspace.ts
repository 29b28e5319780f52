/** What one run of a transaction's function does to one resource. Nothing reaches Redis but reads. */
import { fault } from '../../errors.js'
import type { Doc } from '../../schema/documents.js'
import { canExist, generateId } from '../../schema/ids.js'
import { parseNew } from '../../schema/round-trip/copies.js'
import { prepare } from '../../storage/preparing.js'
import type { Binding, View } from '../binding.js'
import { type Conditions, draftConditionsOf } from '../conditions.js'
import { checkNoFunction } from '../handler.js'
import { idTaken, notFound } from '../refusals.js'
import {
  checkCurrent,
  checkReplacedId,
  parseReplacement,
  parseUpdate,
  type Replacement,
} from '../revising.js'
import { Draft } from './draft.js'

const MOST_OVERLAPS = 1000

export class Workspace {
  readonly binding: Binding
  readonly view: View
  /** The items that the function has touched. */
  readonly drafts = new Map<string, Draft>()
  readonly #reads = new Map<string, Promise<Draft>>()
  /** Called for each new item, and may refuse it. */
  readonly #admit: () => void
  readonly #signal: AbortSignal | undefined

  constructor(binding: Binding, admit: () => void, signal: AbortSignal | undefined) {
    this.#signal = signal
    this.binding = binding
    this.view = binding.view
    this.#admit = admit
  }

  /** Reads an item once. One that is never used does not count as read. */
  fetch(id: string): Promise<Draft> {
    const read =
      this.#reads.get(id) ??
      this.binding.read(this.view, id, this.#signal).then((stored) => new Draft(id, stored))
    this.#reads.set(id, read)
    return read
  }

  #use(draft: Draft): Draft {
    if (!this.drafts.has(draft.id)) this.#admit()
    this.drafts.set(draft.id, draft)
    this.#reads.set(draft.id, Promise.resolve(draft))
    return draft
  }

  async #draft(id: string): Promise<Draft> {
    if (!canExist(id)) throw notFound(this.binding.model, id)
    return this.#use(await this.fetch(id))
  }

  async get(id: string, options?: unknown): Promise<Doc | null> {
    draftConditionsOf('get', options)
    return canExist(id) ? structuredClone((await this.#draft(id)).item) : null
  }

  async insert(input: unknown, options?: unknown): Promise<Doc> {
    const { model } = this.binding
    const { ttl = model.ttl ?? 0 } = draftConditionsOf('insert', options)
    const { id, data } = await parseNew(model, input)
    const encoded = prepare(model, data)
    const draft =
      id === undefined
        ? this.#use(new Draft(generateId(), { item: null, foreign: null }))
        : await this.#draft(id)
    if (draft.item) throw idTaken()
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
      const encoded = prepare(model, fields)
      if (partial) return draft.patch(Object.keys(fields), encoded, ttl)
      return draft.replace(encoded, ttl ?? (current ? undefined : (model.ttl ?? 0)))
    }
    throw fault(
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
