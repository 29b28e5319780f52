/** The three formats of PATCH, and the patch that the store gets for any of them. */

import { type ClientEdit, failedEdit, withProtectedValues } from '../../codec/client-edits.js'
import { checkBody } from '../../codec/json-items.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { errorAt } from '../../errors.js'
import type { Model } from '../../schema/model/model.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { JSON_PATCH, MERGE_PATCH } from '../request/body.js'
import { applyJsonPatch, parseJsonPatch } from './json-patch.js'

const STORE_OPERATORS = ['$inc', '$unset']

/** RFC 7396. The libraries for it take a stored date for an object to merge into. */
function merged(target: unknown, patch: Doc): Doc {
  const result: Doc = isDoc(target) ? { ...target } : {}
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key]
    else put(result, key, isDoc(value) ? merged(own(result, key), value) : value)
  }
  return result
}

function formatOf(model: Model, type: string, body: unknown): (current: Doc) => ClientEdit {
  if (type === JSON_PATCH) {
    const steps = parseJsonPatch(body)
    return (current) => applyJsonPatch(model, steps, current)
  }
  if (Array.isArray(body)) {
    throw errorAt('invalid_item', '', `must be an object; send a JSON Patch with Content-Type: ${JSON_PATCH}`)
  }
  const sent = checkBody(body)
  if (type === MERGE_PATCH) return (current) => ({ sent, next: merged(current, sent) })
  return (current) => ({ sent, next: withProtectedValues(model, { ...current, ...sent }, current) })
}

/** Checks what it can before the item is read. */
export function patchOf(model: Model, type: string, body: unknown): (current: Doc) => ClientEdit {
  const editOf = formatOf(model, type, body)
  return (current) => {
    const edit = editOf(current)
    // A loose schema would let these through as fields, and the store would obey them unchecked.
    const operator = STORE_OPERATORS.find((key) => !isSameAsJson(own(current, key), own(edit.next, key)))
    if (!operator) return edit
    const failure = errorAt('invalid_item', operator, 'is not a field; give the new value, or PUT the item')
    if (edit.conditional) return failedEdit(current, edit.failure ?? failure)
    throw failure
  }
}

export function storePatch(fields: Doc, current: Doc): Doc {
  const $unset = Object.keys(withoutSystemKeys(current)).filter((key) => own(fields, key) === undefined)
  // The store would read it as a path, and remove another field.
  const dotted = $unset.find((key) => key.includes('.'))
  if (dotted) throw errorAt('invalid_item', dotted, 'has a dot in its name, so only PUT can remove it')
  return fields
}
