/**
 * Writes under a caller's scope and hooks. The store runs each `guard` on the version that it then overwrites, and
 * each `accept` on the version that it then stores. The returned items still hold their hidden fields.
 */

import type { ClientEdit, PinnedValues } from '../../codec/client-edits.js'
import { parseClientEdit, replacementEdit } from '../../codec/client-edits.js'
import { parseHookUpdate } from '../../codec/hook-data.js'
import { checkBody, checkWholeItem } from '../../codec/json-items.js'
import type { ItemVersion } from '../../engine/engine.js'
import { atPosition, hasCode, notFoundError, ResourceError } from '../../errors.js'
import { ITERATE } from '../../query/query.js'
import { memberOf, transforms } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import type { WriteOptions } from '../../store/call-options.js'
import type { Writer } from '../../store/write/writer.js'
import type { ClientFilter, ClientQuery } from '../client-query.js'
import { notifyHooks, runDataHooks, runUnchangedUpdateHooks } from '../hooks.js'
import { checkParents, dependsOnParents } from '../parents.js'
import { passesFindHooks, prepareQuery } from '../read/queries.js'
import { checkParentsAreAtomic, type HookName, type Rules } from '../rules.js'
import { ifInScope, type ResourceContext, requireInScope } from '../session.js'
import { finishDraft, newItemInput, parseDraft, pinnedBy } from './new-items.js'
import { type ClientPatch, checkRemovable, editorOf } from './patches.js'
import { checkReferences } from './references.js'

export interface WriteCallContext extends ResourceContext {
  /** The parents as they were read when the handler was opened, outermost first. */
  readonly parents: readonly ItemVersion[]
}

export interface InsertOptions {
  /** Returns why the front end cannot serve an item with this id, if it cannot. */
  readonly idProblem?: (id: unknown) => string | undefined
  /** The `_etag` of the item that the body was copied from. It tells the store that the values may be output. */
  readonly copiedEtag?: unknown
}

export interface ItemWriteOptions {
  /** Gets the `_etag` and `updated` of the item, or null if the caller can see none. It forbids the write by throwing. */
  readonly precondition?: ((current: Doc | null) => void) | undefined
}

export interface DeleteOptions extends ItemWriteOptions {
  /** An item that does not match is `not_found`. */
  readonly filter?: ClientFilter | undefined
}

const outputWriters = new WeakMap<Rules, Writer>()

/**
 * A hook may write its own item through the store's handler or under other rules. That write must not queue behind the
 * one that called the hook, so each set of rules has a writer of its own.
 */
function outputWriterOf({ rules, collection }: ResourceContext): Writer {
  if (!outputWriters.has(rules)) outputWriters.set(rules, collection.createOutputWriter())
  return outputWriters.get(rules) as Writer
}

function checkPrecondition({ precondition }: ItemWriteOptions, current: Doc | null): void {
  precondition?.(current && { _etag: current._etag, updated: current.updated })
}

/** An aborted write may still land. So a write that a hook must follow is completed even if its caller has gone. */
function signalFor({ session, rules }: ResourceContext, ...afterHooks: HookName[]): AbortSignal | undefined {
  return afterHooks.some((name) => rules.hooks[name]) ? undefined : session.options.signal
}

/** Checks the scope, the parents and the targets of references, atomically with the write. */
function acceptFor(context: WriteCallContext, pinned: PinnedValues, bulk = false): WriteOptions['accept'] {
  const { rules, scope } = context
  if (scope.filters.length === 0 && rules.referenceTargets.size === 0) return undefined
  checkParentsAreAtomic(rules)
  let firstTry = true
  return async (next, current) => {
    for (const [position, item] of next.entries()) {
      if (await ifInScope(context, item)) continue
      const which = bulk ? `the item at position ${position}` : 'the item'
      const place = rules.parent ? 'its parent or your scope' : 'your scope'
      throw new ResourceError('forbidden', `${which} would lie outside ${place}, so nothing was written`)
    }
    // A retry means that something has changed, perhaps a parent.
    const parents = firstTry ? context.parents : await checkParents(context)
    firstTry = false
    const targets = await checkReferences(context, { next, current, pinned, bulk })
    return dependsOnParents(rules) ? [...parents, ...targets] : targets
  }
}

/** Returns the schema's output for a new item. `id` is the id that the hooks may not change. */
async function fieldsToInsert(context: ResourceContext, draft: Doc, id?: string): Promise<Doc> {
  return finishDraft(context.rules.model, await runDataHooks(context, 'beforeInsert', draft), draft, id)
}

/** Whether the edit might have been valid if other values were stored. */
function dependsOnStoredValues(model: Model, edit: ClientEdit, error: unknown): boolean {
  if (edit.conditional) return true
  const paths = hasCode(error, 'invalid_item') ? Object.keys(error.issues ?? {}) : []
  return paths.some((path) => {
    const field = memberOf(model.schema, path.split('.')[0] as string)
    return model.readOnly.includes(path) || (field !== undefined && transforms(field))
  })
}

/** Returns the schema's output for the next version of an item. */
async function fieldsToUpdate(context: ResourceContext, edit: ClientEdit, current: Doc): Promise<Doc> {
  const { model, hooks } = context.rules
  const id = current.id as string
  const draft = await parseClientEdit(model, edit, current).catch(async (error: unknown) => {
    if (!dependsOnStoredValues(model, edit, error)) throw error
    // This error would let a caller guess stored values. If the hooks refuse this caller any write, that is the answer.
    await runUnchangedUpdateHooks(context, current).catch((refusal: unknown) => {
      if (!hasCode(refusal, 'invalid_item')) throw refusal
    })
    throw edit.failure ?? error
  })
  const hooked =
    hooks.beforeUpdate && (await runDataHooks(context, 'beforeUpdate', { id, ...draft }, current))
  if (edit.failure) throw edit.failure
  return checkWholeItem(model, hooked ? await parseHookUpdate(model, hooked, draft, current) : draft, id)
}

/** With `bulk`, errors name the position of their item. Without it, there is one body. */
export async function insertItems(
  context: WriteCallContext,
  bodies: readonly unknown[],
  bulk: boolean,
  { idProblem, copiedEtag }: InsertOptions,
): Promise<Doc[]> {
  async function mapInOrder<T>(list: readonly T[], step: (entry: T) => Doc | Promise<Doc>): Promise<Doc[]> {
    const results: Doc[] = []
    try {
      for (const entry of list) results.push(await step(entry))
    } catch (error) {
      throw bulk ? atPosition(error, results.length) : error
    }
    return results
  }

  const { rules, collection, scope } = context
  const { model, hooks } = rules
  const pinned = pinnedBy(scope, model)
  let inputs = await mapInOrder(bodies, (body) => newItemInput(model, body, pinned, idProblem))
  if (copiedEtag !== undefined) inputs = inputs.map((input) => ({ ...input, _etag: copiedEtag }))
  if (hooks.beforeInsert) {
    const drafts = await mapInOrder(inputs, (input) => parseDraft(model, input))
    inputs = await mapInOrder(drafts, (draft) => fieldsToInsert(context, draft))
  }
  const writer = hooks.beforeInsert ? outputWriterOf(context) : collection.writer
  const options = { accept: acceptFor(context, pinned, bulk), signal: signalFor(context, 'afterInsert') }
  const items = bulk ? await writer.insertMany(inputs, options) : [await writer.insert(inputs[0], options)]
  if (hooks.afterInsert) for (const item of items) await notifyHooks(context, 'afterInsert', item)
  return items
}

export async function replaceItem(
  context: WriteCallContext,
  id: string,
  given: unknown,
  options: ItemWriteOptions & InsertOptions,
): Promise<{ item: Doc; created: boolean }> {
  const { model } = context.rules
  const body = checkBody(given)
  const pinned = pinnedBy(context.scope, model)
  let previous: Doc | null = null
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = await (model.readOnly.includes('id')
      ? requireInScope(context, id, stored)
      : ifInScope(context, stored))
    checkPrecondition(options, previous)
    // This comes last, so that only a call that would have created the item learns that its id is taken.
    if (stored && !previous) throw notFoundError(model, id)
  }
  const nextFields = async (current: Doc | null): Promise<Doc> => {
    if (current) return fieldsToUpdate(context, replacementEdit(model, body, current, pinned), current)
    const input = newItemInput(model, { id, ...body }, pinned, options.idProblem)
    return fieldsToInsert(context, await parseDraft(model, input, id), id)
  }
  const signal = signalFor(context, 'afterInsert', 'afterUpdate')
  const writeOptions = { guard, accept: acceptFor(context, pinned), upsert: true, signal }
  const written = await outputWriterOf(context).replace(id, nextFields, writeOptions)
  if (written.created) await notifyHooks(context, 'afterInsert', written.item)
  else await notifyHooks(context, 'afterUpdate', written.item, previous)
  return written
}

export async function updateItem(
  context: WriteCallContext,
  id: string,
  patch: ClientPatch,
  options: ItemWriteOptions,
): Promise<Doc> {
  const { model } = context.rules
  const editOf = editorOf(model, patch)
  let previous: Doc | undefined
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = await requireInScope(context, id, stored)
    checkPrecondition(options, previous)
  }
  const nextFields = async (current: Doc): Promise<Doc> =>
    checkRemovable(await fieldsToUpdate(context, editOf(current), current), current)
  const accept = acceptFor(context, pinnedBy(context.scope, model))
  const signal = signalFor(context, 'afterUpdate')
  const item = await outputWriterOf(context).update(id, nextFields, { guard, accept, signal })
  await notifyHooks(context, 'afterUpdate', item, previous)
  return item
}

export async function deleteItem(
  context: WriteCallContext,
  id: string,
  options: DeleteOptions,
): Promise<Doc | undefined> {
  const { rules, scope, collection } = context
  const { filter, precondition } = options
  const where = filter?.parse(rules.visible)
  let previous: Doc | undefined
  const guard = async (stored: Doc | null): Promise<void> => {
    previous = await requireInScope(context, id, stored)
    // The filter is applied as on a read, so the answer tells nothing about an item that the find hooks keep back.
    if (
      where &&
      !((await passesFindHooks(context, id, filter)) && (await ifInScope(context, previous, where)))
    ) {
      throw notFoundError(rules.model, id)
    }
    checkPrecondition(options, previous)
    await notifyHooks(context, 'beforeDelete', previous)
  }
  // Without a guard the store need not read the item.
  const guarded =
    filter || precondition || scope.filters.length > 0 || rules.hooks.beforeDelete || rules.hooks.afterDelete
  const checks = guarded ? { guard, accept: acceptFor(context, new Map()) } : {}
  await collection.writer.delete(id, { ...checks, signal: signalFor(context, 'afterDelete') })
  await notifyHooks(context, 'afterDelete', previous)
  return previous
}

export async function clearItems(context: ResourceContext, query: ClientQuery): Promise<number> {
  const { parse } = await prepareQuery(context, query, ITERATE, 'beforeClear')
  const deleted = await context.collection.writer.clear(parse, { signal: signalFor(context, 'afterClear') })
  await notifyHooks(context, 'afterClear', deleted)
  return deleted
}
