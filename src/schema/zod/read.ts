/** Reads a zod schema into our description. Each zod schema has one node, so nodes can be compared by identity. */
import * as core from 'zod/v4/core'
import type { Format, Schema } from '../description.js'
import { memoize } from '../memoize.js'
import { stringMethodOf } from './string-methods.js'

export type ZodSchema = core.$ZodType
export type ZodDefinition = core.$ZodTypes['_zod']['def']

const MERGED_TYPES: Partial<Record<string, string>> = {
  template_literal: 'string',
  tuple: 'array',
  record: 'object',
  unknown: 'any',
  transform: 'any',
  custom: 'any',
}

/** Before 4.4, an object does not tell a missing key from one that holds `undefined`. */
const MISSING_IS_UNDEFINED = core.safeParse(
  new core.$ZodObject({ type: 'object', shape: { key: new core.$ZodAny({ type: 'any' }) } }),
  {},
).success

export function zodOf(schema: Schema): ZodSchema {
  return schema.zod as ZodSchema
}

export function definitionOf(zod: ZodSchema): ZodDefinition {
  return zod._zod.def as ZodDefinition
}

export function isOverwrite(check: core.$ZodCheck<never>): boolean {
  return check._zod.def.check === 'overwrite'
}

type Links = Partial<
  Pick<Schema, 'inner' | 'members' | 'otherKeys' | 'recordKeys' | 'items' | 'rest' | 'elements'>
>

function wrapping(input: readonly ZodSchema[], output = input): Links {
  return { inner: { input: input.map(describeSchema), output: output.map(describeSchema) } }
}

function listing(fixed: readonly ZodSchema[], others: ZodSchema | null): Links {
  const [items, rest] = [fixed.map(describeSchema), others ? describeSchema(others) : undefined]
  return { items, rest, elements: rest ? [...items, rest] : items }
}

function readLinks(zod: ZodSchema): Links {
  const def = definitionOf(zod)
  switch (def.type) {
    case 'optional':
    case 'nullable':
    case 'nonoptional':
    case 'default':
    case 'prefault':
    case 'catch':
    case 'readonly':
      return wrapping([def.innerType])
    case 'lazy':
      return wrapping([(zod as core.$ZodLazy)._zod.innerType])
    case 'pipe':
      return wrapping([def.in], [def.out])
    case 'union':
      return wrapping(def.options)
    case 'intersection':
      return wrapping([def.left, def.right])
    case 'array':
      return listing([], def.element)
    case 'tuple':
      return listing(def.items, def.rest)
    case 'object': {
      const members = Object.entries(def.shape).map(([key, member]) => [key, describeSchema(member)])
      const others = def.catchall && describeSchema(def.catchall)
      return {
        members: Object.fromEntries(members),
        otherKeys: others?.kind === 'never' ? undefined : others,
      }
    }
    case 'record': {
      const { values } = def.keyType._zod
      const recordKeys = {
        schema: describeSchema(def.keyType),
        // Before 4.5, `z.partialRecord` erases the list from its key schema. A copy has it again.
        allowed: values ?? core.clone(def.keyType)._zod.values,
        required: 'partial' in def && def.partial ? undefined : values,
        loose: 'mode' in def && def.mode === 'loose',
      }
      return { recordKeys, otherKeys: describeSchema(def.valueType) }
    }
    default:
      return {}
  }
}

/** The facts that a definition states without the help of other schemas. */
function readFacts(zod: ZodSchema) {
  const def = definitionOf(zod)
  const checks = def.checks ?? []
  const rules = checks.map((check) => check._zod.def)
  const instanceOf = def.type === 'custom' ? (zod._zod.bag.Class as Schema['instanceOf']) : undefined
  return {
    kind: def.type,
    type: instanceOf === Date ? 'date' : (MERGED_TYPES[def.type] ?? def.type),
    formats: [def, ...rules].flatMap((rule): Format | [] => {
      const { pattern, local, precision } = rule as Partial<Format>
      return 'format' in rule ? { name: String(rule.format), pattern, local, precision } : []
    }),
    template: def.type === 'template_literal' ? zod._zod.pattern : undefined,
    multipleOf: rules
      .map((rule) => rule.check === 'multiple_of' && 'value' in rule && rule.value)
      .find((step) => typeof step === 'number'),
    instanceOf,
    strict: def.type === 'object' && def.catchall?._zod.def.type === 'never',
    coerced: 'coerce' in def && def.coerce === true,
    codec: def.type === 'pipe' && def.reverseTransform !== undefined,
    refined: !checks.every(isOverwrite),
    overwrites: checks.filter(isOverwrite).map((check) => stringMethodOf(check) ?? ('custom' as const)),
    takesMissing: MISSING_IS_UNDEFINED && ['any', 'unknown', 'undefined', 'void'].includes(def.type),
  }
}

const NO_KEYS = {}

/** The part of a node that may depend on a schema that is declared later. It is read on first use. */
class LazyPart {
  #found: Links | undefined

  constructor(readonly zod: ZodSchema) {}

  get #links(): Links {
    this.#found ??= readLinks(this.zod)
    return this.#found
  }

  get inner() {
    return this.#links.inner
  }
  get members() {
    return this.#links.members ?? NO_KEYS
  }
  get otherKeys() {
    return this.#links.otherKeys
  }
  get recordKeys() {
    return this.#links.recordKeys
  }
  get items() {
    return this.#links.items ?? []
  }
  get rest() {
    return this.#links.rest
  }
  get elements() {
    return this.#links.elements
  }
  get values() {
    return this.zod._zod.values
  }
  get tags() {
    return this.zod._zod.propValues ?? NO_KEYS
  }
  get optional() {
    return this.zod._zod.optout !== undefined
  }
  get metadata() {
    return core.globalRegistry.get(this.zod) ?? NO_KEYS
  }
  defaultValue(): unknown {
    return Reflect.get(this.zod._zod.def, 'defaultValue')
  }
}

export const describeSchema: (zod: ZodSchema) => Schema = memoize((zod) =>
  Object.assign(new LazyPart(zod), readFacts(zod)),
)
