/** The steps that turn a JSON body into an item's fields. */
import { errorAt, type Problem } from '../errors.js'
import { LIMITS } from '../limits.js'
import { createPause } from '../scheduling/time-slices.js'
import type { Doc } from '../schema/documents.js'
import { revealsHidden } from '../schema/hidden.js'
import { parseInstant } from '../schema/instants.js'
import type { Model } from '../schema/model.js'
import { isWithin } from '../schema/object-paths.js'
import { type Branch, readingsOf } from '../schema/readings.js'
import { isShownAs } from '../schema/round-trip/equality.js'
import { addOmitted, checkContainer, itemChange, parseGiven } from '../schema/round-trip/parse.js'
import type { Doubt, Sender } from '../schema/round-trip/sender.js'
import { checkIsDoc, refuseProblems, withoutSystemKeys } from '../schema/validate.js'
import { keyProblem, revive } from './revive.js'

export function isTooDeep(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels <= 0 || Object.values(value).some((part) => isTooDeep(part, levels - 1))
}

export function tooDeep(path: string): Error {
  return errorAt('limit_exceeded', path, `is nested over ${LIMITS.itemDepth} levels deep`)
}

/** Checks that a body is an object of limited depth. Call it before anything recurses into the body. */
export function documentOf(body: unknown): Doc {
  checkIsDoc(body, 'an item')
  for (const [key, value] of Object.entries(body)) {
    if (isTooDeep(value, LIMITS.itemDepth + 1)) throw tooDeep(key)
  }
  return body
}

function isBetween(given: unknown, from: unknown, to: unknown): boolean {
  const time = typeof given === 'string' ? parseInstant(given)?.time : undefined
  return time !== undefined && time >= Number(from) && time <= Number(to)
}

/**
 * Whether a system field's value could have been read from this item. An outdated value passes; If-Match handles
 * that.
 */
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
export function jsonSource(model: Model, problems: Problem[]): Sender {
  const context = { problems, hidden: model.hidden }
  return {
    problems,
    same: isShownAs,
    pause: createPause(),
    toInput: (branches, value, path) => revive(branches, value, path, context),
    strayKey: (branch, path, key) => keyProblem([branch], path, key, context),
  }
}

/** A client has not read the hidden values, and `parseClientEdit` puts back the read-only ones. */
export function clientSource(model: Model, problems: Problem[], possibleOutputs: Doubt | undefined): Sender {
  const guarded = [...model.hidden, ...model.readOnly]
  return {
    ...jsonSource(model, problems),
    possibleOutputs,
    isExempt: (path) => guarded.some((outer) => isWithin(path, outer)),
    holdsHidden: (path) => revealsHidden(model, path),
  }
}

/** A hook's `data` has the type of the schema's output. */
export function hookSource(model: Model): Sender {
  return { ...jsonSource(model, []), outputs: 'expected' }
}

function rootOf(model: Model): Branch {
  return readingsOf(model.schema)[0] as Branch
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
  source: Sender,
): Promise<Doc> {
  const root = rootOf(model)
  const { problems } = source
  const fields = await parseGiven(root, itemChange(model.schema, withoutSystemKeys(given), stored, source))
  const declared = model.keys.filter((key) => expected.includes(key))
  await addOmitted(root, declared, fields, [], problems)
  refuseProblems(problems)
  return fields
}

/** Runs the checks of the item as a whole, and returns its fields. */
export async function completed(model: Model, fields: Doc, id: unknown): Promise<Doc> {
  const problems: Problem[] = []
  const item = model.declaresId && id !== undefined ? { ...fields, id } : fields
  const output = await checkContainer(
    rootOf(model),
    item,
    itemChange(model.schema, item, {}, jsonSource(model, problems)),
  )
  refuseProblems(problems)
  return withoutSystemKeys(output as Doc)
}
