/** Recognises and parses a copy of an item that code has read and then passes back to the handler. */
import type { Problem } from '../../errors.js'
import { childAt, type Schema, transforms } from '../description.js'
import type { Doc } from '../documents.js'
import { isEtag } from '../ids.js'
import type { Model } from '../model.js'
import { type Branch, readingsOf } from '../readings.js'
import { parseItem, withoutSystemKeys } from '../validate.js'
import { asSchema } from '../zod-nodes.js' // REMOVE
import { isSame, isShownAs } from './equality.js'
import { itemChange, parseObject } from './parse.js'
import type { Doubt, Pause, Sender } from './sender.js'

const OUTDATED: Doubt = {
  covers: () => true,
  message:
    'may be input or an earlier output, since the item has changed after this copy was read; ' +
    'read the item again, or give input without _etag, created and updated',
}
const NOT_STORED: Doubt = {
  covers: () => true,
  message:
    'may be input or output, since the data has the _etag of an item that is not stored here; ' +
    'give input without _etag, as for a new item',
}

/** True if only the stored item can tell whether the data is a copy. */
export function mayBeCopy(data: unknown): data is Doc {
  return typeof data === 'object' && data !== null && (isEtag((data as Doc)._etag) || 'created' in data)
}

/** A copy may lack `_etag`, because the caller has taken it out to pass as `ifMatch`. */
export function isCopy(data: unknown, current: Doc | null): data is Doc {
  return mayBeCopy(data) && (isEtag(data._etag) || (!!current && isShownAs(current.created, data.created)))
}

/** A copy of another version of the item cannot be compared with its original, so any of its values may be output. */
export function doubtAbout({ _etag, updated }: Doc, current: Doc | null): Doubt | undefined {
  if (!current) return NOT_STORED
  if (_etag !== undefined) return _etag === current._etag ? undefined : OUTDATED
  return updated === undefined || isShownAs(current.updated, updated) ? undefined : OUTDATED
}

/** As in zod, only a strict object or a record refuses an unknown key. */
function strayKey({ variants }: Branch, _path: unknown, key: string): string | undefined {
  const refuses = (variant: Schema): boolean => variant.kind === 'record' || variant.strict
  const declared = variants.some((variant) => childAt(variant, key))
  return !declared && variants.some(refuses) ? 'is not in the schema; remove it' : undefined
}

/**
 * For a function that was given the stored item. It has seen every nested field, so a field that it leaves out is
 * removed.
 */
export function functionSender(problems: Problem[], possibleOutputs?: Doubt): Sender {
  return {
    problems,
    same: isSame,
    toInput: (_, value) => value,
    strayKey,
    outputs: 'accepted',
    possibleOutputs,
  }
}

export function copySender(problems: Problem[], copy: Doc, current: Doc | null): Sender {
  // A copy that has been through JSON has strings for its dates and bigints.
  const same = typeof copy.created === 'string' ? isShownAs : isSame
  return { ...functionSender(problems, doubtAbout(copy, current)), same, keepsUndeclared: true }
}

/** Parses a whole item that `isCopy`, as `parseItem` parses input. */
export function parseCopy(
  model: Model,
  copy: Doc,
  current: Doc | null,
  id?: string,
  pause?: Pause,
): ReturnType<typeof parseItem> {
  model = { ...model, schema: asSchema(model.schema) } // REMOVE
  if (!current && !transforms(model.schema)) return parseItem(model, copy, id)
  return parseItem(model, copy, id, (given, problems) => {
    const fields = withoutSystemKeys(current ?? {})
    const stored = current && given.id !== undefined ? { ...fields, id: current.id } : fields
    const source = {
      ...copySender(problems, copy, current),
      pause,
      isExempt: (path: string) => path === 'id',
    }
    return parseObject(readingsOf(model.schema)[0] as Branch, itemChange(model.schema, given, stored, source))
  })
}

/** Parses a new item. */
export function parseNew(model: Model, data: unknown): ReturnType<typeof parseItem> {
  return isCopy(data, null) ? parseCopy(model, data, null) : parseItem(model, data)
}
