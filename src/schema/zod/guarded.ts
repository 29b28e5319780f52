/**
 * Makes the guarded copy of a schema. It accepts the same values and returns the same output, but input cannot
 * inflate its cost. zod keeps an issue for every wrong element of an array or record, and its `.normalize()` is
 * quadratic. It has no option for either, so the nodes concerned are copied, each when a value first reaches it. The
 * application's schema is never changed.
 */
import * as core from 'zod/v4/core'
import { memoize } from '../memoize.js'
import { definitionOf, isOverwrite, type ZodSchema } from './read.js'
import { needsRepair, repaired, withRun } from './repairs.js'
import { stringMethodOf } from './string-methods.js'

/** The most problems that one item reports. It keeps the response to a large, invalid item small. */
export const MAX_PROBLEMS = 100

const NOT_CHECKED = 'was not checked, nor was what follows it; correct the invalid values before it'

/** The keys under which a definition holds other schemas. */
const PARTS = 'innerType in out left right options items keyType'.split(' ')
/** The same, for a schema that runs once for each element of the input. */
const REPEATED_PARTS = 'element valueType rest catchall'.split(' ')

type Issues = readonly (core.$ZodRawIssue | core.$ZodIssue)[]

/** The issues so far among the elements of the container that is being parsed. */
interface Tally {
  issues: number
  stopped: boolean
}

/** Counts issues. The single issue of a union holds the issues of all its options. */
function countOf(issues: Issues): number {
  let count = issues.length
  for (const issue of issues) {
    if (issue.code === 'invalid_union') for (const option of issue.errors ?? []) count += countOf(option)
  }
  return count
}

/** Skips the elements that follow too many issues. Their container is invalid whatever they hold. */
function untilTooMany(element: ZodSchema, tally: Tally): ZodSchema {
  return withRun(element, (payload, context) => {
    if (tally.issues < MAX_PROBLEMS) {
      const given = payload.value !== undefined
      const result = element._zod.run(payload, context)
      if (!(result instanceof Promise)) tally.issues += countOf(result.issues)
      // An element that waits for a refinement may have issues already. Only `.optional()` can drop them later.
      else if (given) tally.issues += countOf(payload.issues)
      return result
    }
    // Without `continue: false`, refinements would be given elements that were never parsed.
    if (!tally.stopped)
      payload.issues.push({ code: 'custom', message: NOT_CHECKED, input: payload.value, continue: false })
    tally.stopped = true
    return payload
  })
}

function linearCheck(check: core.$ZodCheck<never>): core.$ZodCheck<never> {
  const method = isOverwrite(check) && stringMethodOf(check)
  return method && method !== Reflect.get(check._zod.def, 'tx') ? core._overwrite(method) : check
}

/** The parts of a definition that differ in the copy. */
function changesTo(schema: ZodSchema, tally: Tally): Record<string, unknown> {
  const def = definitionOf(schema)
  const changes: Record<string, unknown> = {}
  for (const key of [...PARTS, ...REPEATED_PARTS]) {
    const part: ZodSchema | ZodSchema[] | undefined = Reflect.get(def, key)
    if (Array.isArray(part)) changes[key] = part.map(guarded)
    else if (part) changes[key] = PARTS.includes(key) ? guarded(part) : untilTooMany(guarded(part), tally)
  }
  if (def.checks) changes.checks = def.checks.map(linearCheck)
  if (def.type === 'object') {
    const members = Object.entries(def.shape).map(([key, member]) => [key, guarded(member)])
    changes.shape = { ...def.shape, ...Object.fromEntries(members) }
  }
  if (def.type === 'lazy') {
    changes.getter = () => guarded((schema as core.$ZodLazy)._zod.innerType)
    changes._cachedInner = undefined
  }
  return changes
}

function needsGuard(schema: ZodSchema): boolean {
  const def = definitionOf(schema)
  if (needsRepair(def) || def.checks?.some((check) => linearCheck(check) !== check)) return true
  if ('innerType' in def) return needsGuard(def.innerType)
  return ['array', 'tuple', 'record', 'object', 'union', 'intersection', 'pipe', 'lazy'].includes(def.type)
}

function withGuards(schema: ZodSchema): ZodSchema {
  const tally: Tally = { issues: 0, stopped: false }
  let copy: ZodSchema | undefined
  return withRun(schema, (payload, context) => {
    // A spread would call the getter of a default value.
    copy ??= repaired(
      core.clone(schema, core.util.mergeDefs(schema._zod.def, changesTo(schema, tally)), { parent: true }),
    )
    // zod starts all the elements of a container at once. In a recursive schema, one of them may come back here.
    const { issues, stopped } = tally
    tally.issues = 0
    tally.stopped = false
    try {
      return copy._zod.run(payload, context)
    } finally {
      tally.issues = issues
      tally.stopped = stopped
    }
  })
}

export const guarded: (schema: ZodSchema) => ZodSchema = memoize((schema) =>
  needsGuard(schema) ? withGuards(schema) : schema,
)
