/** Runs the user's schema on input. */
import * as core from 'zod/v4/core'
import { errorAt, errorWithIssues, type Problem } from '../errors.js'
import { mayBeAsync } from './asynchrony.js'
import { type Doc, isDoc, kindOf, own, put } from './documents.js'
import { guarded } from './guarded.js'
import { checkNewId, looksGenerated } from './ids.js'
import { type Model, SYSTEM_KEYS } from './model.js'
import { refinementsOf, type Schema, shapeOf } from './zod-nodes.js'

export type Path = readonly string[]

/** Of one parse. The wrong keys of a record are the one kind that `guarded` does not bound. */
const MOST_ISSUES = 1000

function problemsOf(issue: core.$ZodIssue, base: readonly string[]): Problem[] {
  const path = [...base, ...issue.path.map(String)]
  if (issue.code !== 'unrecognized_keys') return [[path.join('.'), issue.message]]
  return issue.keys
    .slice(0, MOST_ISSUES)
    .map((key) => [[...path, key].join('.'), 'is not in the schema; remove it'])
}

/** Gives the schema's output, or adds to `problems`. */
export async function parseAt(
  schema: Schema,
  value: unknown,
  path: readonly string[],
  problems: Problem[],
): Promise<unknown> {
  try {
    // `safeParse` would write a message for every issue.
    const context = { async: mayBeAsync(schema) }
    const outcome = guarded(schema)._zod.run({ value, issues: [] }, context)
    const result = outcome instanceof Promise ? await outcome : outcome
    if (result.issues.length === 0) return result.value
    for (const issue of result.issues.slice(0, MOST_ISSUES)) {
      problems.push(...problemsOf(core.util.finalizeIssue(issue, context, core.config()), path))
    }
    return undefined
  } catch (error) {
    // zod recurses into nested values, and passes all the issues of an array as arguments.
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error
    problems.push([path.join('.'), 'has too many invalid values to list, or is nested too deeply'])
    return undefined
  }
}

/** Runs only a schema's own refinements, on a value that is already its output. */
export async function refineAt(
  schema: Schema,
  value: unknown,
  path: readonly string[],
  problems: Problem[],
): Promise<void> {
  const checks = refinementsOf(schema)
  if (checks.length > 0) await parseAt(new core.$ZodAny({ type: 'any', checks }), value, path, problems)
}

export function refuseProblems(problems: readonly Problem[]): void {
  if (problems.length > 0) throw errorWithIssues('invalid_item', problems)
}

export function checkIsDoc(value: unknown, what: string): asserts value is Doc {
  if (!isDoc(value)) throw errorAt('invalid_item', '', `${what} must be a plain object, not ${kindOf(value)}`)
}

export function checkSameId(input: Doc, id: string): void {
  if (input.id !== undefined && input.id !== id) {
    throw errorAt('invalid_item', 'id', 'cannot change; insert a new item and delete this one')
  }
}

/** Without the system fields, so that an item that was read can be written again. */
export function withoutSystemKeys(doc: Doc): Doc {
  if (!('id' in doc || 'created' in doc || 'updated' in doc || '_etag' in doc)) return doc
  const rest: Doc = {}
  for (const key of Object.keys(doc)) if (!SYSTEM_KEYS.includes(key)) put(rest, key, doc[key])
  return rest
}

/** Parses a whole item. `id` is the one that it must have; without it the input may bring its own. */
export async function parseItem(
  model: Model,
  input: unknown,
  id?: string,
  parse = (fields: Doc, problems: Problem[]): Promise<unknown> => parseAt(model.schema, fields, [], problems),
): Promise<{ id: string | undefined; data: Doc }> {
  // Instances of the caller's classes pass. A Map or a promise would pass zod too, as an item without fields.
  if (Object.prototype.toString.call(input) !== '[object Object]') checkIsDoc(input, 'an item')
  const given = input as Doc
  if (id !== undefined) checkSameId(given, id)
  const givenId = id ?? own(given, 'id')
  const fields = withoutSystemKeys(given)
  const problems: Problem[] = []
  // A schema whose id is optional has let the store choose ids, and those items must stay writable.
  const generated = shapeOf(model.schema).id?._zod.optout === 'optional' && looksGenerated(givenId)
  const parsesId = model.declaresId && givenId !== undefined && !generated
  const declared = parsesId ? { ...fields, id: givenId } : fields
  const output = (await parse(declared, problems)) as Doc
  refuseProblems(problems)
  const parsedId = model.declaresId && !generated ? output.id : givenId
  if (id !== undefined) checkSameId({ id: parsedId }, id)
  return { id: parsedId === undefined ? undefined : checkNewId(parsedId), data: withoutSystemKeys(output) }
}
