/** Parses the fields that hooks have changed. The draft is what the hooks were given. */

import type { Model } from '../schema/model/model.js'
import { checkSameId, withoutSystemKeys } from '../schema/validate.js'
import { type Doc, isDoc, own, put } from '../schema/values/documents.js'
import { jsonSource, parseAgainst } from './json-items.js'
import { Candidates, StoredOutputs } from './round-trip/candidates.js'
import { isSameAsJson } from './round-trip/equality.js'
import type { WriteSource } from './round-trip/write-source.js'

/** Returns the draft, plus the stored values that a hook has put back. Those are output too. */
function withReverted(draft: unknown, data: unknown, stored: unknown): unknown {
  if (data !== undefined && isSameAsJson(stored, data)) return stored
  if (Array.isArray(data) && Array.isArray(stored) && !isSameAsJson(draft, data)) {
    const drafted = new Candidates(Array.isArray(draft) ? draft : [])
    const earlier = new Candidates(stored)
    const back = data.filter((element) => !drafted.has(element)).map((element) => earlier.find(element))
    return [...drafted.values, ...back.filter((element) => element !== undefined)]
  }
  if (!isDoc(data) || !isDoc(stored)) return draft
  const doc: Doc = isDoc(draft) ? { ...draft } : {}
  for (const key of Object.keys(data)) {
    const value = withReverted(own(doc, key), data[key], own(stored, key))
    if (value !== undefined) put(doc, key, value)
  }
  return doc
}

/** A hook's `data` has the type of the schema's output. */
function hookSource(model: Model): WriteSource {
  return { ...jsonSource(model, []), outputs: 'expected' }
}

const FROM_CURRENT =
  'equals an output that was stored elsewhere in the item, and the schema would transform it again; ' +
  'the hook must give the input for it'

/** Parses what the hooks have changed in the draft of a new item. */
export function parseHookInsert(model: Model, data: Doc, draft: Doc, id: string | undefined): Promise<Doc> {
  if (id !== undefined) checkSameId(data, id)
  return parseAgainst(model, data, draft, model.keys, hookSource(model))
}

/** Parses what the hooks have changed in the draft of an update. The hooks have also seen the stored item. */
export function parseHookUpdate(model: Model, data: Doc, draft: Doc, current: Doc): Promise<Doc> {
  checkSameId(data, current.id as string)
  const source = hookSource(model)
  const earlier = new StoredOutputs(model.schema, current, data, source)
  const possibleOutputs = { covers: (value: unknown) => earlier.isDisplaced(value), message: FROM_CURRENT }
  const baseline = withReverted(draft, withoutSystemKeys(data), current) as Doc
  return parseAgainst(model, data, baseline, Object.keys(draft), { ...source, possibleOutputs })
}
