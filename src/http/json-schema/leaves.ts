/** The JSON Schema of scalar values, and a schema's annotations and default. */
import { toWire } from '../../codec/wire.js'
import { findFormat, isOpaque, type Schema, type Side, withElements } from '../../schema/description.js'
import { type Field, resolvePath, type ValueType } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { parseInstant } from '../../schema/values/instants.js'
import { convertLeaf } from '../../schema/zod/json-schema.js'
import type { JsonSchema } from './types.js'

export const DATE_TIME: JsonSchema = { type: 'string', format: 'date-time' }
const BIGINT: JsonSchema = { type: 'string', format: 'bigint', pattern: '^-?\\d+$' }

const ANNOTATION = /^(?:title|description|deprecated|examples|x-.+)$/
const LEAST_TIMESTAMP = 1e9

/** False for a pattern that JSON Schema would read differently. It has no flags, and reads every pattern as Unicode. */
function isPortable(leaf: Schema, source: string): boolean {
  if (leaf.formats.some(({ pattern }) => pattern?.source === source && /[ims]/.test(pattern.flags)))
    return false
  try {
    return new RegExp(source, 'u').unicode
  } catch {
    return false
  }
}

/**
 * JSON Schema's `time` and `date-time` need seconds and an offset. Before 4.5, zod also uses them for text without
 * those.
 */
function isTooStrict(leaf: Schema, format: unknown): boolean {
  const rule = findFormat(leaf, 'datetime')
  return format === 'time' || (format === 'date-time' && (rule?.local === true || rule?.precision === -1))
}

function enumSchema(values: readonly unknown[]): JsonSchema {
  const shown: unknown[] = JSON.parse(toWire(values.filter((value) => value !== undefined)))
  if (shown.length === 0) return { not: {} }
  const types = new Set(shown.map((value) => (value === null ? 'null' : typeof value)))
  const [type] = types
  return {
    ...(types.size === 1 && { type }),
    ...(shown.length === 1 ? { const: shown[0] } : { enum: shown }),
  }
}

export function leafSchema(leaf: Schema, side: Side): JsonSchema {
  const { type } = leaf
  if (type === 'date') return { ...DATE_TIME }
  if (type === 'bigint') return { ...BIGINT }
  if (type === 'null') return { type }
  if (type === 'void') return { not: {} }
  if (isOpaque(leaf)) return {}
  if (leaf.values) return enumSchema([...leaf.values])
  const { $schema: _dialect, pattern, allOf, ...rest } = convertLeaf(leaf, side) as JsonSchema
  if (isTooStrict(leaf, rest.format)) delete rest.format
  const rules = allOf?.filter((rule) => !rule.pattern || isPortable(leaf, rule.pattern))
  return {
    ...rest,
    ...(pattern && isPortable(leaf, pattern) && { pattern }),
    ...(rules?.length && { allOf: rules }),
  }
}

/**
 * Returns the standard keys that `describe` and `meta` added. Other keys are the application's own, and stay private.
 */
export function annotationsOf(schema: Schema): JsonSchema {
  const entries = Object.entries(schema.metadata)
  const kept = entries.filter(
    ([key, value]) => ANNOTATION.test(key) && (key !== 'examples' || Array.isArray(value)),
  )
  return JSON.parse(toWire(Object.fromEntries(kept)))
}

function couldBeClock(value: unknown): boolean {
  if (typeof value === 'number' || typeof value === 'bigint') return value >= LEAST_TIMESTAMP
  if (typeof value === 'string') return parseInstant(value) !== undefined
  return value instanceof Date || (typeof value === 'object' && Object.values(value ?? {}).some(couldBeClock))
}

/**
 * Returns a default as JSON, unless it is random or looks like a time. zod does not say whether a default is
 * constant.
 */
export function constantDefault(schema: Schema): unknown {
  try {
    const value = schema.defaultValue()
    const json = toWire(value)
    return !couldBeClock(value) && json === toWire(schema.defaultValue()) ? JSON.parse(json) : undefined
  } catch {
    // The function may need a request that is in progress.
    return undefined
  }
}

const BY_TYPE: Record<ValueType, JsonSchema> = {
  string: { type: 'string' },
  number: { type: 'number' },
  boolean: { type: 'boolean' },
  bigint: BIGINT,
  date: DATE_TIME,
}

function enumOf(model: Model, field: Field): JsonSchema | undefined {
  const resolved = resolvePath(model.schema, field.segments)
  if (!field.few || field.types.has('boolean') || typeof resolved === 'string') return undefined
  const leaves = withElements(resolved.variants)
  const values = new Set(leaves.flatMap((leaf) => [...(leaf.values ?? [])]))
  return enumSchema([...values].filter((value) => value !== null))
}

/** The JSON Schema of a plain filter's value. It is looser than the field's: `age[gte]=-1` is a valid filter. */
export function valueSchema(model: Model, field: Field): JsonSchema {
  if (field.collation === 'instant') return DATE_TIME
  const [type = 'string'] = field.types
  return enumOf(model, field) ?? BY_TYPE[field.types.size === 1 ? type : 'string']
}
