/**
 * Makes the guarded copy of a schema. It accepts the same values and returns the same output, but input cannot
 * inflate its cost. zod keeps an issue for every wrong element of an array or record, and its `.normalize()` is
 * quadratic. It has no option for either, so the nodes concerned are copied, each when a value first reaches it. The
 * copy also repairs the bugs of zod that would change what is stored. The application's schema is never changed.
 */

import * as core from 'zod/v4/core'
import { memoize } from '../memoize.js'
import { ZOD_ANY } from './derive.js'
import { definitionOf, isOverwrite, type ZodDefinition, type ZodSchema } from './read.js'
import { stringMethodOf } from './string-methods.js'

// The repairs. A bug of older versions of zod is detected by trying it once.

type Run = ZodSchema['_zod']['run']

/** Returns a replacement for a schema's `parse`, which is the step before its checks. */
type Repair = (parse: Run) => Run

const WITH_DEFAULT = new core.$ZodDefault({ type: 'default', innerType: ZOD_ANY, defaultValue: 0 })

const HAS_OLD_TUPLES =
  core.parse(new core.$ZodTuple({ type: 'tuple', items: [ZOD_ANY, WITH_DEFAULT], rest: null }), [0]).length <
  2
const SETS_PROTOTYPES =
  'inherited' in
  core.parse(
    new core.$ZodObject({ type: 'object', shape: {}, catchall: ZOD_ANY }),
    JSON.parse('{ "__proto__": { "inherited": true } }'),
  )

/** Returns an object that looks like the schema to its parent, but parses with `run`. */
function withRun(schema: ZodSchema, run: Run): ZodSchema {
  return Object.create(schema, { _zod: { value: Object.create(schema._zod, { run: { value: run } }) } })
}

/** A placeholder for a tuple's element that is still being parsed. */
class Pending {
  constructor(readonly result: Promise<core.ParsePayload>) {}
}

function withoutWaiting(element: ZodSchema): ZodSchema {
  return withRun(element, (payload, context) => {
    const result = element._zod.run(payload, context)
    return result instanceof Promise ? { value: new Pending(result), issues: [] } : result
  })
}

/** Puts the results of the pending elements in their places. */
function settled(tuple: core.ParsePayload): core.util.MaybeAsync<core.ParsePayload> {
  const elements: unknown[] = Array.isArray(tuple.value) ? tuple.value : []
  if (!elements.some((element) => element instanceof Pending)) return tuple
  const pending = elements.map((element) => element instanceof Pending && element.result)
  return Promise.all(pending).then((results) => {
    for (const [i, result] of results.entries()) {
      if (!result) continue
      elements[i] = result.value
      tuple.issues.push(...core.util.prefixIssues(i, result.issues))
    }
    return tuple
  })
}

/** Runs a step on the outcome of a parse, without a promise unless there is one. */
function after(
  outcome: ReturnType<Run>,
  step: (payload: core.ParsePayload) => ReturnType<Run>,
): ReturnType<Run> {
  return outcome instanceof Promise ? outcome.then(step) : step(outcome)
}

/** zod puts every asynchronous result of a tuple's rest in the last position. Before 4.4, those of the items too. */
function inOrder(def: core.$ZodTupleDef): Run {
  const items = HAS_OLD_TUPLES ? def.items.map(withoutWaiting) : def.items
  const rest = def.rest && withoutWaiting(def.rest)
  const { parse } = new core.$ZodTuple({ ...def, items, rest, checks: [] })._zod
  return (payload, context) => after(parse(payload, context), settled)
}

/** Before 4.4, a tuple leaves out its trailing defaults. */
function withTrailingDefaults(parse: Run, { items }: core.$ZodTupleDef): Run {
  return (payload, context) => {
    const given = payload.value
    if (!Array.isArray(given)) return parse(payload, context)
    const omitted = items.slice(given.length)
    if (omitted.every((item) => item._zod.optin)) payload.value = [...given, ...omitted.map(() => undefined)]
    return after(parse(payload, context), (tuple) => {
      const elements = tuple.value as unknown[]
      while (elements.length > given.length && elements.at(-1) === undefined) elements.pop()
      return tuple
    })
  }
}

/** Before 4.4, a key `__proto__` in the input of a loose object sets the prototype of its output. */
const withoutProtoKey: Repair = (parse) => (payload, context) => {
  const given = payload.value
  if (core.util.isObject(given) && Object.hasOwn(given, '__proto__'))
    payload.value = Object.fromEntries(Object.entries(given).filter(([key]) => key !== '__proto__'))
  return parse(payload, context)
}

function repairFor(def: ZodDefinition): Repair | undefined {
  if (def.type === 'tuple' && HAS_OLD_TUPLES) return () => withTrailingDefaults(inOrder(def), def)
  if (def.type === 'tuple' && def.rest) return () => inOrder(def)
  const loose = def.type === 'object' && def.catchall && def.catchall._zod.def.type !== 'never'
  return SETS_PROTOTYPES && loose ? withoutProtoKey : undefined
}

/** Changes the schema in place, so it must be a copy. */
function repaired(copy: ZodSchema): ZodSchema {
  const internals = copy._zod
  const parse = repairFor(internals.def as ZodDefinition)?.(internals.parse)
  if (!parse) return copy
  // Without checks, `run` is `parse` itself.
  if (internals.run === internals.parse) internals.run = parse
  internals.parse = parse
  return copy
}

// The guards.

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
  if (repairFor(def) || def.checks?.some((check) => linearCheck(check) !== check)) return true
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
