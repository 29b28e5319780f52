/**
 * Repairs the bugs of zod that would change what is stored. The repairs go into the guarded copy of a schema. A bug
 * of older versions is detected by trying it once.
 */
import * as core from 'zod/v4/core'
import type { ZodDefinition, ZodSchema } from './read.js'

type Run = ZodSchema['_zod']['run']

/** Returns a replacement for a schema's `parse`, which is the step before its checks. */
type Repair = (parse: Run) => Run

const ANY = new core.$ZodAny({ type: 'any' })
const WITH_DEFAULT = new core.$ZodDefault({ type: 'default', innerType: ANY, defaultValue: 0 })

const HAS_OLD_TUPLES =
  core.parse(new core.$ZodTuple({ type: 'tuple', items: [ANY, WITH_DEFAULT], rest: null }), [0]).length < 2
const SETS_PROTOTYPES =
  'inherited' in
  core.parse(
    new core.$ZodObject({ type: 'object', shape: {}, catchall: ANY }),
    JSON.parse('{ "__proto__": { "inherited": true } }'),
  )

/** Returns an object that looks like the schema to its parent, but parses with `run`. */
export function withRun(schema: ZodSchema, run: Run): ZodSchema {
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
  return Promise.all(elements.map((element) => element instanceof Pending && element.result)).then(
    (results) => {
      for (const [i, result] of results.entries()) {
        if (!result) continue
        elements[i] = result.value
        tuple.issues.push(...core.util.prefixIssues(i, result.issues))
      }
      return tuple
    },
  )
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

export function needsRepair(def: ZodDefinition): boolean {
  return repairFor(def) !== undefined
}

/** Changes the schema in place, so it must be a copy. */
export function repaired(copy: ZodSchema): ZodSchema {
  const internals = copy._zod
  const parse = repairFor(internals.def as ZodDefinition)?.(internals.parse)
  if (!parse) return copy
  // Without checks, `run` is `parse` itself.
  if (internals.run === internals.parse) internals.run = parse
  internals.parse = parse
  return copy
}
