/** Every call that runs a zod schema on a value. Each runs the guarded copy. */
import * as core from 'zod/v4/core'
import type { Problem } from '../../errors.js'
import { childrenOf, type Schema } from '../description.js'
import { memoize } from '../memoize.js'
import type { Segments } from '../values/object-paths.js'
import { checksOf, refinementsOnly } from './derive.js'
import { guarded } from './guarded.js'
import { zodOf } from './read.js'

const SYNC_KINDS = [
  ...'string number boolean bigint date enum literal null undefined any unknown never'.split(' '),
  ...'object array tuple record union optional nullable nonoptional default readonly'.split(' '),
]
const SYNC_CHECK = /_than$|_format$|length|^multiple_of$|^overwrite$/
/** A recursive schema has no end, so anything deeper is assumed to be asynchronous. */
const MAX_SYNC_DEPTH = 12

/** The most issues that one parse reports. `guarded` bounds every kind of issue but the wrong keys of a record. */
const MAX_ISSUES = 1000

export const UNKNOWN_KEY = 'is not in the schema; remove it'

function isSync(schema: Schema, above: readonly Schema[]): boolean {
  if (above.length > MAX_SYNC_DEPTH || above.includes(schema) || !SYNC_KINDS.includes(schema.kind))
    return false
  if (!checksOf(schema).every((check) => SYNC_CHECK.test(check._zod.def.check))) return false
  const below = [...(schema.inner?.input ?? childrenOf(schema)), schema.recordKeys?.schema]
  return below.every((node) => !node || isSync(node, [...above, schema]))
}

/** zod is several times faster when told that nothing is asynchronous. Only the application's functions can be. */
export const mayBeAsync: (schema: Schema) => boolean = memoize((schema) => !isSync(schema, []))

function problemsOf(issue: core.$ZodIssue, base: Segments): Problem[] {
  const path = [...base, ...issue.path.map(String)]
  if (issue.code !== 'unrecognized_keys') return [[path.join('.'), issue.message]]
  return issue.keys.slice(0, MAX_ISSUES).map((key) => [[...path, key].join('.'), UNKNOWN_KEY])
}

/** Returns the schema's output, or adds to `problems` and returns undefined. */
export async function parseAt(
  schema: Schema,
  value: unknown,
  path: Segments,
  problems: Problem[],
): Promise<unknown> {
  try {
    // `safeParse` would write a message for every issue.
    const context = { async: mayBeAsync(schema) }
    const outcome = guarded(zodOf(schema))._zod.run({ value, issues: [] }, context)
    const result = outcome instanceof Promise ? await outcome : outcome
    if (result.issues.length === 0) return result.value
    for (const issue of result.issues.slice(0, MAX_ISSUES)) {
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

/** Runs only a node's own refinements, on a value that is already its output. */
export async function refineAt(
  schema: Schema,
  value: unknown,
  path: Segments,
  problems: Problem[],
): Promise<void> {
  if (schema.refined) await parseAt(refinementsOnly(schema), value, path, problems)
}

/** Like `parseAt`, with zod's own messages. It throws if the schema turns out to be asynchronous. */
export function parseSync(schema: Schema, value: unknown, path: Segments, problems: Problem[]): unknown {
  const { data, error } = core.safeParse(guarded(zodOf(schema)), value)
  for (const issue of error?.issues ?? []) problems.push([[...path, ...issue.path].join('.'), issue.message])
  return data
}

/** It throws if the schema turns out to be asynchronous. */
export function accepts(schema: Schema, value: unknown): boolean {
  return core.safeParse(guarded(zodOf(schema)), value).success
}

/** Turns output into input and parses that, so the rules of both sides of a codec hold. Undefined if either fails. */
export async function encodeAndParse(schema: Schema, output: unknown): Promise<unknown> {
  // zod throws if a transform inside or around the codec has no inverse.
  const encoded = await core.safeEncodeAsync(guarded(zodOf(schema)), output).catch(() => undefined)
  return encoded?.success ? parseAt(schema, encoded.data, [], []) : undefined
}
