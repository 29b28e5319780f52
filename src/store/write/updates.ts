/** The steps of an update and a replace that need no I/O, which single writes and transactions share. */

import { etagMismatchError, notFoundError } from '../../errors.js'
import { createPause } from '../../scheduling/time-slices.js'
import { type Doc, isDoc, own, put } from '../../schema/documents.js'
import { canExist, checkNewId } from '../../schema/ids.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model.js'
import { applyPatch, type ParsedPatch, parsePatch } from '../../schema/patch.js'
import {
  copySender,
  doubtAbout,
  functionSender,
  isCopy,
  mayBeCopy,
  parseCopy,
} from '../../schema/round-trip/copies.js'
import { changeAt, itemChange, parseChange } from '../../schema/round-trip/parse.js'
import { needsReconciling, reconciled } from '../../schema/round-trip/plain-input.js'
import type { Sender } from '../../schema/round-trip/sender.js'
import { checkIsDoc, parseItem, withoutSystemKeys } from '../../schema/validate.js'
import type { Conditions } from '../call-options.js'

/** A patch, parsed as far as it can be without the stored item. */
export interface Update {
  /** Set if parsing it needs nothing more. */
  readonly fixed: ParsedPatch | undefined
  /** The top-level fields that it changes; undefined stands for a removed one. */
  fieldsFor(current: Doc): Promise<Doc>
}

/** Parses a patch that may hold stored values. A field that comes back unchanged counts as not given. */
async function parseEdited(model: Model, patch: Doc, current: Doc, sender: Sender): Promise<ParsedPatch> {
  const changed = Object.fromEntries(
    Object.entries(patch).filter(
      ([key, value]) => value !== undefined && !sender.same(own(current, key), value),
    ),
  )
  const change = itemChange(model.schema, { ...current, ...changed }, current, {
    ...sender,
    pause: createPause(),
  })
  return parsePatch(model, current.id as string, changed, sender.problems, (schema, key) =>
    parseChange(schema, changeAt(change, key)),
  )
}

/** Plain input is parsed once, however often its write is tried. */
async function plainUpdate(model: Model, id: string, patch: unknown): Promise<Update> {
  const parsed = await parsePatch(model, id, patch)
  if (!needsReconciling(patch as Doc, parsed.fields)) {
    return { fixed: parsed, fieldsFor: (current) => applyPatch(model, current, parsed) }
  }
  const fieldsFor = async (current: Doc): Promise<Doc> => {
    const fields = await reconciled(model, patch as Doc, parsed.fields, current)
    return applyPatch(model, current, { ...parsed, fields })
  }
  return { fixed: undefined, fieldsFor }
}

export async function parseUpdate(model: Model, id: string, patch: unknown): Promise<Update> {
  canExist(id)
  if (typeof patch !== 'function' && !(isDoc(patch) && mayBeCopy(patch))) return plainUpdate(model, id, patch)
  const fieldsFor = async (current: Doc): Promise<Doc> => {
    const made = typeof patch === 'function'
    const given: unknown = made ? await patch(structuredClone(current)) : patch
    checkIsDoc(given, 'a patch')
    if (!made && !isCopy(given, current)) return (await plainUpdate(model, id, given)).fieldsFor(current)
    const sender = made ? functionSender([], doubtAbout(given, current)) : copySender([], given, current)
    return applyPatch(model, current, await parseEdited(model, given, current, sender))
  }
  return { fixed: undefined, fieldsFor }
}

export interface Replacement {
  readonly fields: Doc
  /**
   * The fields are to be written as a patch, with undefined for each that goes. That keeps the stored fields
   * which this process's schema lacks, and which the caller therefore could not send back.
   */
  readonly partial: boolean
}

function replacing(fields: Doc, current: Doc | null): Replacement {
  if (!current) return { fields, partial: false }
  const all = { ...fields }
  for (const key of Object.keys(current)) {
    if (!SYSTEM_KEYS.includes(key) && !Object.hasOwn(all, key)) put(all, key, undefined)
  }
  return { fields: all, partial: true }
}

/** `data` is plain input, a copy of an item, or a function of the current item that gives input. */
export async function parseReplacement(
  model: Model,
  id: string,
  data: unknown,
): Promise<(current: Doc | null) => Promise<Replacement>> {
  if (typeof data === 'function') {
    return async (current) =>
      replacing((await parseItem(model, await data(structuredClone(current)), id)).data, current)
  }
  const early = mayBeCopy(data) ? undefined : await parseItem(model, data, id)
  return async (current) => {
    if (isCopy(data, current))
      return replacing((await parseCopy(model, data, current, id, createPause())).data, current)
    const { data: fields } = early ?? (await parseItem(model, data, id))
    const input = withoutSystemKeys(data as Doc)
    const reconciling = current && needsReconciling(input, fields)
    return { fields: reconciling ? await reconciled(model, input, fields, current) : fields, partial: false }
  }
}

export function checkReplacedId(model: Model, id: string, { upsert }: Conditions): void {
  if (upsert) checkNewId(id)
  else if (!canExist(id)) throw notFoundError(model, id)
}

export function checkCurrent(
  model: Model,
  id: string,
  current: Doc | null,
  { ifMatch, upsert }: Conditions,
): void {
  if (!current && !upsert) throw notFoundError(model, id)
  if (ifMatch !== undefined && ifMatch !== current?._etag) throw etagMismatchError(model, id)
}
