/** From a JSON body to a new item. */

import type { Pinned } from '../../codec/edits.js'
import { completed, documentOf, setByServer, systemProblems } from '../../codec/fields.js'
import { reworked } from '../../codec/hook-data.js'
import { revive } from '../../codec/revive.js'
import type { Problem } from '../../errors.js'
import { type Doc, own } from '../../schema/documents.js'
import { isHidden } from '../../schema/hidden.js'
import type { Model } from '../../schema/model.js'
import { relaxedModelOf } from '../../schema/model.js'
import { valueAt, withValue } from '../../schema/object-paths.js'
import { readingsOf } from '../../schema/readings.js'
import { isShownAs } from '../../schema/round-trip/equality.js'
import { parseAt, parseItem, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import type { Policy } from '../binding/policy.js'

function readOnlyProblems(model: Model, sent: Doc, pinned: Pinned): Problem[] {
  const written = model.readOnly.filter((path) => {
    const value = valueAt(sent, path)
    return value !== undefined && (isHidden(model, path) || !isShownAs(pinned.get(path), value))
  })
  return written.map((path) => setByServer(path, null))
}

/** Input for the schema. */
export function newItemOf(
  { collection: { model }, aliases }: Pick<Policy, 'collection' | 'aliases'>,
  body: unknown,
  pinned: Pinned,
): Doc {
  let doc = documentOf(body)
  const problems = [...systemProblems(doc, null), ...readOnlyProblems(model, doc, pinned)]
  for (const [path, value] of pinned) {
    if (valueAt(doc, path) === undefined) doc = withValue(doc, path, value)
  }
  const id = own(doc, 'id')
  // Clients resolve dots as path segments, escaped or not, and an alias answers at its URL.
  if (id === '.' || id === '..' || aliases.has(id as string)) {
    problems.push(['id', `cannot be "${id}", which no URL can name`])
  }
  const review = { problems, hidden: model.hidden }
  const fields = revive(readingsOf(model.schema), withoutSystemKeys(doc), [], review) as Doc
  refuseProblems(problems)
  return id === undefined ? fields : { ...fields, id }
}

/** The schema's output, as `beforeInsert` gets it. */
export async function draftOf(model: Model, input: Doc, id?: string): Promise<Doc> {
  const parsed = await parseItem(relaxedModelOf(model), input, id)
  return parsed.id === undefined ? parsed.data : { id: parsed.id, ...parsed.data }
}

/** The schema's output for what the hooks have made of a draft. */
export async function finishedItem(model: Model, data: Doc, draft: Doc, fixedId?: string): Promise<Doc> {
  const fields = await reworked(model, data, draft, fixedId)
  const rule = model.schema.members.id
  const problems: Problem[] = []
  let id = fixedId ?? data.id
  if (rule && (id === undefined || id !== draft.id)) id = await parseAt(rule, id, ['id'], problems)
  refuseProblems(problems)
  return { ...(await completed(model, fields, id)), id }
}
