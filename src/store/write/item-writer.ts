/**
 * A write to one item. One that depends on the stored item reads it, decides, and writes on condition that
 * its ETag still stands; the script checks that, so the decision is atomic with the write.
 */

import { keysRead } from '../../engine/format/index-entries.js'
import { type Binding, checkRulesReady, type Stored, type View } from '../../engine/partition.js'
import { commit, commitDeletion } from '../../engine/write/commit.js'
import { prepare } from '../../engine/write/encode.js'
import { errorFor } from '../../engine/write/errors.js'
import { foldingFirst } from '../../engine/write/long-text.js'
import type { Parts } from '../../engine/write/send.js'
import {
  indexesTouched,
  isRace,
  partialWrite,
  patched,
  type Refusal,
  replaced,
  type Write,
  wholeWrite,
} from '../../engine/write/writes.js'
import { type Deadline, withDeadlinePaused } from '../../scheduling/deadline.js'
import type { Doc } from '../../schema/documents.js'
import { canExist } from '../../schema/ids.js'
import type { ParsedPatch } from '../../schema/patch.js'
import { refinementsOf } from '../../schema/zod-nodes.js'
import { type Conditions, type ItemVersion, witnessParts } from '../call-options.js'
import { RACED } from './contention.js'
import { checkCurrent, checkReplacedId, parseReplacement, parseUpdate } from './updates.js'

/** What to write, given the item as it was read, and what the call gives once that has landed. */
interface Decision<T> {
  readonly write: Write
  readonly witnesses: ItemVersion[] | undefined
  readonly result: T
}

export class ItemWriter {
  readonly #binding: Binding
  readonly #id: string
  readonly #conditions: Conditions
  /** One for all the reads, writes and retries of the call. Validation and hooks run off the clock. */
  readonly #deadline: Deadline

  constructor(binding: Binding, id: string, conditions: Conditions) {
    this.#binding = binding
    this.#id = id
    this.#conditions = conditions
    this.#deadline = binding.deadline(conditions.signal)
  }

  /** The write needs nothing from the stored item that the script cannot check itself. */
  #mayGoUnseen(): boolean {
    return canExist(this.#id) && !this.#conditions.guard && !this.#conditions.accept
  }

  #parts({ catalogue }: View, write: Write, witnesses?: ItemVersion[]): Parts {
    const { table } = this.#binding
    return [{ table, catalogue, writes: [write] }, ...witnessParts(table, witnesses)]
  }

  /** False if an item is not as the write expected. */
  #landed({ catalogue }: View, outcome: Refusal): boolean {
    if (outcome.refused && !isRace(outcome)) throw errorFor(outcome, this.#binding.model, catalogue)
    return !outcome.refused
  }

  async #send(view: View, { write, witnesses }: Decision<unknown>): Promise<boolean> {
    const parts = this.#parts(view, write, witnesses)
    if (write.remove) return this.#landed(view, await commitDeletion(this.#deadline, parts))
    const [outcome] = await commit(this.#deadline, parts)
    return this.#landed(view, outcome)
  }

  /** Reads the item, checks the conditions, and writes what `decide` makes of it, until that wins its race. */
  #rewrite<T>(decide: (view: View, stored: Stored) => Promise<Decision<T>>): Promise<T> {
    const binding = this.#binding
    const conditions = this.#conditions
    const deadline = this.#deadline
    const attempt = async (view: View): Promise<T | typeof RACED> => {
      const stored = await binding.read(deadline, view, this.#id)
      const decision = await withDeadlinePaused(deadline, async () => {
        await conditions.guard?.(stored.item)
        checkCurrent(binding.model, this.#id, stored.item, conditions)
        return decide(view, stored)
      })
      return (await this.#send(view, decision)) ? decision.result : RACED
    }
    return binding.contention.settle(this.#id, () => binding.attempt(deadline, attempt), deadline)
  }

  /** A patch of whole fields of a small item takes one round trip, and cannot lose a race. */
  #updateUnseen({ fields, edits }: ParsedPatch): Promise<Doc | typeof RACED> {
    const { model, whole } = this.#binding
    const { ifMatch, ttl } = this.#conditions
    return this.#binding.attempt(this.#deadline, async (view) => {
      const keys = Object.keys(fields)
      const touched = indexesTouched(keys, view.catalogue.indexes)
      const known = (key: string): boolean => key === 'id' || key === 'updated' || keys.includes(key)
      if (edits.length > 0 || refinementsOf(model.schema).length > 0 || !keysRead(touched).every(known))
        return RACED
      checkRulesReady(view, keys)
      const encoded = prepare(model, fields)
      const stamps = patched({ id: this.#id }, encoded)
      const write = await foldingFirst(this.#deadline, stamps, touched, () =>
        partialWrite(stamps, encoded, ifMatch, touched, ttl, view.duties.defaults),
      )
      const reply = await commit(this.#deadline, this.#parts(view, write), { columns: whole.request })
      if (!this.#landed(view, reply[0])) return RACED
      const before = whole.item(this.#id, reply, 0) ?? { id: this.#id }
      return Object.assign(patched(before, encoded), { updated: stamps.updated, _etag: stamps._etag })
    })
  }

  /** Writes some top-level fields of the stored item; undefined stands for a removed one. */
  async #patch(view: View, { item, foreign }: Stored, fields: Doc): Promise<Decision<Doc>> {
    const { accept, ttl } = this.#conditions
    const current = item as Doc
    const keys = Object.keys(fields)
    const touched = indexesTouched(keys, view.catalogue.indexes)
    checkRulesReady(view, keys)
    const encoded = prepare(this.#binding.model, fields)
    const next = patched(current, encoded)
    const witnesses = await accept?.([next], current)
    const write = await foldingFirst(this.#deadline, next, touched, () =>
      partialWrite({ ...foreign, ...next }, encoded, current._etag, touched, ttl, view.duties.defaults),
    )
    return { write, witnesses, result: next }
  }

  /** Writes an item that has just these fields. */
  async #overwrite(view: View, { item: current }: Stored, fields: Doc): Promise<Decision<Doc>> {
    const { model } = this.#binding
    const { accept, ttl } = this.#conditions
    const encoded = prepare(model, fields)
    const item = replaced(this.#id, encoded, current)
    const witnesses = await accept?.([item], current)
    const write = await foldingFirst(this.#deadline, item, view.duties.indexes, () =>
      wholeWrite(item, encoded, current, view.duties, ttl ?? (current ? undefined : model.ttl)),
    )
    return { write, witnesses, result: item }
  }

  async update(patch: unknown): Promise<Doc> {
    const { model } = this.#binding
    const { fixed, fieldsFor } = await withDeadlinePaused(this.#deadline, () =>
      parseUpdate(model, this.#id, patch),
    )
    const unseen = fixed && this.#mayGoUnseen() ? await this.#updateUnseen(fixed) : RACED
    if (unseen !== RACED) return unseen
    return this.#rewrite(async (view, stored) =>
      this.#patch(view, stored, await fieldsFor(stored.item as Doc)),
    )
  }

  async replace(data: unknown): Promise<{ item: Doc; created: boolean }> {
    const { model } = this.#binding
    checkReplacedId(model, this.#id, this.#conditions)
    const replacementFor = await withDeadlinePaused(this.#deadline, () =>
      parseReplacement(model, this.#id, data),
    )
    return this.#rewrite(async (view, stored) => {
      checkRulesReady(view)
      const { fields, partial } = await replacementFor(stored.item)
      const decision = await (partial
        ? this.#patch(view, stored, fields)
        : this.#overwrite(view, stored, fields))
      return { ...decision, result: { item: decision.result, created: !stored.item } }
    })
  }

  async delete(): Promise<void> {
    const id = this.#id
    const { accept, ifMatch } = this.#conditions
    const deleteUnseen = async (view: View): Promise<boolean> => {
      const [outcome] = await commit(this.#deadline, this.#parts(view, { id, match: ifMatch, remove: true }))
      return outcome.refused !== 'long' && this.#landed(view, outcome)
    }
    if (this.#mayGoUnseen() && (await this.#binding.attempt(this.#deadline, deleteUnseen))) return
    await this.#rewrite(async (_, { item }) => ({
      write: { id, match: item?._etag as string, remove: true },
      witnesses: await accept?.([], item),
      result: undefined,
    }))
  }
}
