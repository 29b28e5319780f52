/** The formats in which a caller can change an item. They are applied here, since they need its hidden values. */

import { type ClientEdit, failedEdit, withProtectedValues } from '../../codec/client-edits.js'
import { checkBody } from '../../codec/json-items.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import { errorAt } from '../../errors.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { withoutValue } from '../../schema/values/object-paths.js'
import { applyJsonPatch, type PatchOperation } from './json-patch.js'

export type ClientPatch =
  /** `fields` replaces the given top-level fields, and `merge` is RFC 7396. */
  | { readonly format: 'fields' | 'merge'; readonly body: unknown }
  /** RFC 6902. */
  | { readonly format: 'operations'; readonly body: readonly PatchOperation[] }
  /** `read` gets the item as the caller sees it. It returns top-level fields to replace, and dotted paths to remove. */
  | {
      readonly format: 'form'
      readonly body: Doc
      read(shown: Doc): { fields: Doc; removed: readonly string[] }
    }

type Editor = (current: Doc) => ClientEdit

const STORE_OPERATORS = ['$inc', '$unset']

/** RFC 7396. The libraries for it mistake a stored date for an object to merge into. */
function mergePatch(target: unknown, patch: Doc): Doc {
  const result: Doc = isDoc(target) ? { ...target } : {}
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key]
    else put(result, key, isDoc(value) ? mergePatch(own(result, key), value) : value)
  }
  return result
}

/** A loose schema would let the store's operators through as fields, and the store would obey them unchecked. */
function checkNoOperator(edit: ClientEdit, current: Doc): ClientEdit {
  const operator = STORE_OPERATORS.find((key) => !isSameAsJson(own(current, key), own(edit.next, key)))
  if (!operator) return edit
  const failure = errorAt('invalid_item', operator, 'is not a field; give the new value, or PUT the item')
  if (edit.conditional) return failedEdit(current, edit.failure ?? failure)
  throw failure
}

/** Checks what it can before the item is read. */
export function editorOf(model: Model, patch: ClientPatch): Editor {
  if (patch.format === 'operations')
    return (current) => checkNoOperator(applyJsonPatch(model, patch.body, current), current)
  if (patch.format === 'form') {
    return (current) => {
      const { fields, removed } = patch.read(withoutHidden(model, current))
      const { sent, next } = editorOf(model, { format: 'fields', body: fields })(current)
      return { sent, next: withProtectedValues(model, removed.reduce(withoutValue, next), current) }
    }
  }
  const sent = checkBody(patch.body)
  return (current) => {
    const next =
      patch.format === 'merge'
        ? mergePatch(current, sent)
        : withProtectedValues(model, { ...current, ...sent }, current)
    return checkNoOperator({ sent, next }, current)
  }
}

/** Returns `fields`, unless they remove a field whose name has a dot. Such a name could be mistaken for a path. */
export function checkRemovable(fields: Doc, current: Doc): Doc {
  const dotted = Object.keys(current).find((key) => key.includes('.') && own(fields, key) === undefined)
  if (dotted) throw errorAt('invalid_item', dotted, 'has a dot in its name, so only PUT can remove it')
  return fields
}
