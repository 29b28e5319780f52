/** Turns what a caller gives to a write into the fields to store. It does no I/O, so transactions use it too. */

import { applyPatch, type ParsedPatch, parsePatch } from '../../codec/patch.js'
import { isSame } from '../../codec/round-trip/equality.js'
import {
  copySource,
  functionSource,
  isCopy,
  mayBeCopy,
  parseCopy,
  parseNew,
  possibleOutputsIn,
} from '../../codec/round-trip/item-copies.js'
import { changeAt, itemChange, parseChange } from '../../codec/round-trip/parse-change.js'
import { needsReconciling, reconcile } from '../../codec/round-trip/plain-input.js'
import type { WriteSource } from '../../codec/round-trip/write-source.js'
import { createPause } from '../../scheduling/time-slices.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { checkIsDoc, parseItem, withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { canExist, checkNewId } from '../../schema/values/ids.js'

export interface ItemParser {
  parseNew(model: Model, data: unknown): Promise<{ id: string | undefined; data: Doc }>
  parseUpdate(model: Model, id: string, patch: unknown): Promise<ParsedUpdate>
  parseReplacement(
    model: Model,
    id: string,
    data: unknown,
  ): Promise<(current: Doc | null) => Promise<ParsedReplacement>>
}

/** A patch, parsed as far as it can be without the stored item. */
export interface ParsedUpdate {
  /** Set if it does not depend on the stored item. */
  readonly fixed: ParsedPatch | undefined
  /** The top-level fields that it changes; undefined stands for a removed one. */
  fieldsFor(current: Doc): Promise<Doc>
}

/** Parses a patch that may hold stored values. A field that comes back unchanged counts as not given. */
async function parseEdited(
  model: Model,
  patch: Doc,
  current: Doc,
  source: WriteSource,
): Promise<ParsedPatch> {
  const changed = Object.fromEntries(
    Object.entries(patch).filter(
      ([key, value]) => value !== undefined && !source.same(own(current, key), value),
    ),
  )
  const change = itemChange(model.schema, { ...current, ...changed }, current, {
    ...source,
    pause: createPause(),
  })
  return parsePatch(model, current.id as string, changed, source.problems, (schema, key) =>
    parseChange(schema, changeAt(change, key)),
  )
}

/** Plain input is parsed once, however often its write is tried. */
async function plainUpdate(model: Model, id: string, patch: unknown): Promise<ParsedUpdate> {
  const parsed = await parsePatch(model, id, patch)
  if (!needsReconciling(patch as Doc, parsed.fields)) {
    return { fixed: parsed, fieldsFor: (current) => applyPatch(model, current, parsed) }
  }
  const fieldsFor = async (current: Doc): Promise<Doc> => {
    const fields = await reconcile(model, patch as Doc, parsed.fields, current)
    return applyPatch(model, current, { ...parsed, fields })
  }
  return { fixed: undefined, fieldsFor }
}

async function parseUpdate(model: Model, id: string, patch: unknown): Promise<ParsedUpdate> {
  // It throws if the id is not a string.
  canExist(id)
  if (typeof patch !== 'function' && !(isDoc(patch) && mayBeCopy(patch))) return plainUpdate(model, id, patch)
  const fieldsFor = async (current: Doc): Promise<Doc> => {
    const made = typeof patch === 'function'
    const given: unknown = made ? await patch(structuredClone(current)) : patch
    checkIsDoc(given, 'a patch')
    if (!made && !isCopy(given, current)) return (await plainUpdate(model, id, given)).fieldsFor(current)
    const source = made
      ? functionSource([], possibleOutputsIn(given, current))
      : copySource([], given, current)
    return applyPatch(model, current, await parseEdited(model, given, current, source))
  }
  return { fixed: undefined, fieldsFor }
}

export interface ParsedReplacement {
  readonly fields: Doc
  /**
   * The fields are to be written as a patch, with undefined for each that goes. That keeps the stored fields
   * which this process's schema lacks, and which the caller therefore could not send back.
   */
  readonly partial: boolean
}

function replacing(fields: Doc, current: Doc | null): ParsedReplacement {
  if (!current) return { fields, partial: false }
  const all = { ...fields }
  for (const key of Object.keys(current)) {
    if (!SYSTEM_KEYS.includes(key) && !Object.hasOwn(all, key)) put(all, key, undefined)
  }
  return { fields: all, partial: true }
}

/** `data` is plain input, or a copy of an item. */
async function parseReplacement(
  model: Model,
  id: string,
  data: unknown,
): Promise<(current: Doc | null) => Promise<ParsedReplacement>> {
  const early = mayBeCopy(data) ? undefined : await parseItem(model, data, id)
  return async (current) => {
    if (isCopy(data, current))
      return replacing((await parseCopy(model, data, current, id, createPause())).data, current)
    const { data: fields } = early ?? (await parseItem(model, data, id))
    const input = withoutSystemKeys(data as Doc)
    const reconciling = current && needsReconciling(input, fields)
    return { fields: reconciling ? await reconcile(model, input, fields, current) : fields, partial: false }
  }
}

/** Parses input with the resource's schema. */
export const INPUT_PARSER: ItemParser = { parseNew, parseUpdate, parseReplacement }

/** Returns all the fields of the next version of an item. */
type NextFields = (current: Doc | null) => Promise<Doc>

async function replacementFrom(next: NextFields, current: Doc | null): Promise<ParsedReplacement> {
  return replacing(withoutSystemKeys(await next(structuredClone(current))), current)
}

/** For a caller that has run the schema itself. Its updates and replacements are `NextFields` functions. */
export const OUTPUT_PARSER: ItemParser = {
  async parseNew(_model, data) {
    const { id } = data as Doc
    return { id: id === undefined ? undefined : checkNewId(id), data: withoutSystemKeys(data as Doc) }
  },

  async parseUpdate(model, id, next) {
    const fieldsFor = async (current: Doc): Promise<Doc> => {
      const { fields } = await replacementFrom(next as NextFields, current)
      const changed = Object.entries(fields).filter(([key, value]) => !isSame(own(current, key), value))
      // A loose schema lets any key through, but no patch may add one that looks like an operator.
      const operator = changed.find(
        ([key, value]) => value !== undefined && key.startsWith('$') && !model.keys.includes(key),
      )
      // This throws the error that a patch with such a key gets.
      if (operator) await parsePatch(model, id, Object.fromEntries([operator]))
      return Object.fromEntries(changed)
    }
    return { fixed: undefined, fieldsFor }
  },

  async parseReplacement(_model, _id, next) {
    return (current) => replacementFrom(next as NextFields, current)
  },
}
