/**
 * Older versions of zod have a few faults that would change what is stored. Each is found by trying it once, and is
 * repaired in the copy of the schema that `guarded` runs. The current zod needs none of this.
 */
import * as core from 'zod/v4/core'
import type { Definition, Schema } from './zod-nodes.js'

type Run = Schema['_zod']['run']

/** Gives a replacement for the `parse` of a schema, which is the step before its checks. */
type Repair = (parse: Run, def: Definition) => Run

/** Looks like the schema to the one that holds it, but parses with `run`. */
export function withRun(schema: Schema, run: Run): Schema {
  return Object.create(schema, { _zod: { value: Object.create(schema._zod, { run: { value: run } }) } })
}

/** Stands in a tuple for an element whose result is yet to come. */
class Pending {
  constructor(readonly result: Promise<core.ParsePayload>) {}
}

function withoutWaiting(element: Schema): Schema {
  return withRun(element, (payload, context) => {
    const result = element._zod.run(payload, context)
    return result instanceof Promise ? { value: new Pending(result), issues: [] } : result
  })
}

async function settle(tuple: core.ParsePayload, elements: unknown[]): Promise<void> {
  const results = await Promise.all(elements.map((element) => element instanceof Pending && element.result))
  for (const [i, result] of results.entries()) {
    if (!result) continue
    elements[i] = result.value
    tuple.issues.push(...core.util.prefixIssues(i, result.issues))
  }
}

/** Before 4.4, a tuple puts every asynchronous result in its last position, and leaves out its trailing defaults. */
const repairTuple: Repair = (_parse, definition) => {
  const def = definition as core.$ZodTupleDef
  const [items, rest] = [def.items.map(withoutWaiting), def.rest && withoutWaiting(def.rest)]
  const { parse } = new core.$ZodTuple({ ...def, items, rest, checks: [] })._zod
  return (payload, context) => {
    const given = payload.value
    if (!Array.isArray(given)) return parse(payload, context)
    const omitted = items.slice(given.length)
    if (omitted.every((item) => item._zod.optin)) payload.value = [...given, ...omitted.map(() => undefined)]
    const tuple = parse(payload, context) as core.ParsePayload
    const elements = tuple.value as unknown[]
    const trimmed = (): core.ParsePayload => {
      while (elements.length > given.length && elements.at(-1) === undefined) elements.pop()
      return tuple
    }
    const waits = elements.some((element) => element instanceof Pending)
    return waits ? settle(tuple, elements).then(trimmed) : trimmed()
  }
}

/** Before 4.4, a key `__proto__` in the input of a loose object sets the prototype of its output. */
const repairLooseObject: Repair = (parse) => (payload, context) => {
  const given = payload.value
  if (core.util.isObject(given) && Object.hasOwn(given, '__proto__'))
    payload.value = Object.fromEntries(Object.entries(given).filter(([key]) => key !== '__proto__'))
  return parse(payload, context)
}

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

function repairFor(def: Definition): Repair | undefined {
  if (HAS_OLD_TUPLES && def.type === 'tuple') return repairTuple
  const loose = def.type === 'object' && def.catchall && def.catchall._zod.def.type !== 'never'
  return SETS_PROTOTYPES && loose ? repairLooseObject : undefined
}

export function needsRepair(def: Definition): boolean {
  return repairFor(def) !== undefined
}

/** Changes the schema in place, so it must be a copy. */
export function repaired(copy: Schema): Schema {
  const internals = copy._zod
  const def = internals.def as Definition
  const parse = repairFor(def)?.(internals.parse, def)
  if (!parse) return copy
  // Without checks, `run` is `parse` itself.
  if (internals.run === internals.parse) internals.run = parse
  internals.parse = parse
  return copy
}
