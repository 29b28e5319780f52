/** The steps that turn a JSON body into an item's fields. */

import { errorAt, type Problem } from '../errors.js'
import { LIMITS } from '../limits.js'
import { createPause } from '../scheduling/time-slices.js'
import { itemBranchOf } from '../schema/branches.js'
import { revealsHidden } from '../schema/model/hidden.js'
import type { Model } from '../schema/model/model.js'
import { checkIsDoc, refuseProblems, withoutSystemKeys } from '../schema/validate.js'
import type { Doc } from '../schema/values/documents.js'
import { parseInstant } from '../schema/values/instants.js'
import { isWithin } from '../schema/values/object-paths.js'
import { keyProblem, revive } from './revive.js'
import { isSameAsJson } from './round-trip/equality.js'
import { addOmitted, checkContainer, itemChange, parseGiven } from './round-trip/parse-change.js'
import type { PossibleOutputs, WriteSource } from './round-trip/write-source.js'

export function isTooDeep(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels <= 0 || Object.values(value).some((part) => isTooDeep(part, levels - 1))
}

export function tooDeepError(path: string): Error {
  return errorAt('limit_exceeded', path, `is nested over ${LIMITS.itemDepth} levels deep`)
}

/** Checks that a body is an object of limited depth. Call it before anything recurses into the body. */
export function checkBody(body: unknown): Doc {
  checkIsDoc(body, 'an item')
  for (const [key, value] of Object.entries(body)) {
    if (isTooDeep(value, LIMITS.itemDepth + 1)) throw tooDeepError(key)
  }
  return body
}

function isBetween(given: unknown, from: unknown, to: unknown): boolean {
  const time = typeof given === 'string' ? parseInstant(given)?.time : undefined
  return time !== undefined && time >= Number(from) && time <= Number(to)
}

/** Tests whether a system field's value could be this item's. An outdated one passes; If-Match handles that. */
const COULD_BE_READ: Record<string, (given: unknown, current: Doc) => boolean> = {
  created: (given, { created }) => isBetween(given, created, created),
  updated: (given, { created, updated }) => isBetween(given, created, updated),
  _etag: (given) => typeof given === 'string',
}

export function setByServer(path: string, current: Doc | null): Problem {
  const remedy = current ? 'send it back unchanged or leave it out' : 'leave it out of a new item'
  return [path, `is set by the server; ${remedy}`]
}

export function systemProblems(body: Doc, current: Doc | null): Problem[] {
  return Object.entries(COULD_BE_READ)
    .filter(([key, couldBeRead]) => Object.hasOwn(body, key) && !(current && couldBeRead(body[key], current)))
    .map(([key]) => setByServer(key, current))
}

/** For plain JSON, such as a row of a file. */
export function jsonSource(model: Model, problems: Problem[]): WriteSource {
  const context = { problems, hidden: model.hidden }
  return {
    problems,
    same: isSameAsJson,
    pause: createPause(),
    toInput: (branches, value, path) => revive(branches, value, path, context),
    strayKey: (branch, path, key) => keyProblem([branch], path, key, context),
  }
}

/** A client has not read the hidden values, and `parseClientEdit` puts back the read-only ones. */
export function clientSource(
  model: Model,
  problems: Problem[],
  possibleOutputs: PossibleOutputs | undefined,
): WriteSource {
  const guarded = [...model.hidden, ...model.readOnly]
  return {
    ...jsonSource(model, problems),
    possibleOutputs,
    isExempt: (path) => guarded.some((outer) => isWithin(path, outer)),
    holdsHidden: (path) => revealsHidden(model, path),
  }
}

/**
 * Parses the fields that differ from `stored`, and keeps the rest. A missing key of `expected` gets its default, or
 * is a problem. Throws if the source has any problems, earlier ones included.
 */
export async function parseAgainst(
  model: Model,
  given: Doc,
  stored: Doc,
  expected: readonly string[],
  source: WriteSource,
): Promise<Doc> {
  const root = itemBranchOf(model)
  const { problems } = source
  const fields = await parseGiven(root, itemChange(model.schema, withoutSystemKeys(given), stored, source))
  const declared = model.keys.filter((key) => expected.includes(key))
  await addOmitted(root, declared, fields, [], problems)
  refuseProblems(problems)
  return fields
}

/** Runs the checks of the item as a whole, and returns its fields. */
export async function checkWholeItem(model: Model, fields: Doc, id: unknown): Promise<Doc> {
  const problems: Problem[] = []
  const item = model.declaresId && id !== undefined ? { ...fields, id } : fields
  const change = itemChange(model.schema, item, {}, jsonSource(model, problems))
  const output = await checkContainer(itemBranchOf(model), item, change)
  refuseProblems(problems)
  return withoutSystemKeys(output as Doc)
}
