/** Turns a JSON body into a new item, with the values that the scope fixes. */

import type { PinnedValues } from '../../codec/client-edits.js'
import { parseHookInsert } from '../../codec/hook-data.js'
import { checkBody, checkWholeItem, setByServer, systemProblems } from '../../codec/json-items.js'
import { revive } from '../../codec/revive.js'
import { isSameAsJson } from '../../codec/round-trip/equality.js'
import type { Problem } from '../../errors.js'
import { branchesOf } from '../../schema/branches.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { type Model, relaxedModelOf } from '../../schema/model/model.js'
import { parseItem, refuseProblems, withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import { valueAt, withValue } from '../../schema/values/object-paths.js'
import { parseAt } from '../../schema/zod/parse.js'
import type { Scope } from '../session.js'

function soleValue(condition: unknown): unknown {
  if (!isDoc(condition)) return condition
  if (Array.isArray(condition.$in) && condition.$in.length === 1) return condition.$in[0]
  return condition.$eq
}

function equalities(filter: Doc): [string, unknown][] {
  return Object.entries(filter).flatMap(([key, condition]): [string, unknown][] =>
    key === '$and' ? (condition as Doc[]).flatMap(equalities) : [[key, soleValue(condition)]],
  )
}

function canHold(model: Model, field: Field, value: unknown): boolean {
  if (value === undefined || value instanceof RegExp) return false
  if (field.path === 'created' || field.path === 'updated') return false
  if (value === null) return field.nullable && !field.untyped && !field.many
  const resolved = field.many ? resolvePath(model.schema, field.segments) : undefined
  return typeof resolved !== 'object' || resolved.arrays.length === 0
}

/** The paths that the scope allows only one value for. A write that leaves such a path out gets that value. */
export function pinnedBy({ filters }: Scope, model: Model): PinnedValues {
  const pinned = new Map<string, unknown>()
  for (const [path, value] of filters.flatMap(equalities)) {
    const field = model.filterable.get(path)
    if (!field || !canHold(model, field, value)) continue
    pinned.set(path, field.endsInArray ? [...new Set([pinned.get(path) ?? [], value].flat())] : value)
  }
  return pinned
}

function readOnlyProblems(model: Model, sent: Doc, pinned: PinnedValues): Problem[] {
  const written = model.readOnly.filter((path) => {
    const value = valueAt(sent, path)
    return value !== undefined && (isHidden(model, path) || !isSameAsJson(pinned.get(path), value))
  })
  return written.map((path) => setByServer(path, null))
}

/** Returns input for the schema. */
export function newItemInput(
  model: Model,
  body: unknown,
  pinned: PinnedValues,
  idProblem?: (id: unknown) => string | undefined,
): Doc {
  let doc = checkBody(body)
  const problems = [...systemProblems(doc, null), ...readOnlyProblems(model, doc, pinned)]
  for (const [path, value] of pinned) {
    if (valueAt(doc, path) === undefined) doc = withValue(doc, path, value)
  }
  const id = own(doc, 'id')
  const unusable = idProblem?.(id)
  if (unusable) problems.push(['id', unusable])
  const review = { problems, hidden: model.hidden }
  const fields = revive(branchesOf(model.schema), withoutSystemKeys(doc), [], review) as Doc
  refuseProblems(problems)
  return id === undefined ? fields : { ...fields, id }
}

/** Returns the draft: the schema's output, as `beforeInsert` gets it. */
export async function parseDraft(model: Model, input: Doc, id?: string): Promise<Doc> {
  const parsed = await parseItem(relaxedModelOf(model), input, id)
  return parsed.id === undefined ? parsed.data : { id: parsed.id, ...parsed.data }
}

/** Returns the schema's output for what the hooks have made of a draft. */
export async function finishDraft(model: Model, data: Doc, draft: Doc, fixedId?: string): Promise<Doc> {
  const fields = await parseHookInsert(model, data, draft, fixedId)
  const rule = model.schema.members.id
  const problems: Problem[] = []
  let id = fixedId ?? data.id
  if (rule && (id === undefined || id !== draft.id)) id = await parseAt(rule, id, ['id'], problems)
  refuseProblems(problems)
  return { ...(await checkWholeItem(model, fields, id)), id }
}
