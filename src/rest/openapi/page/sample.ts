/** Makes a sample body: the required fields, with values of the right type. */

import { nameIn } from '../../../http/json-schema/names.js'
import type { JsonSchema } from '../../../http/json-schema/types.js'

const BY_FORMAT = new Map([
  ['date-time', '2026-01-31T09:30:00Z'],
  ['date', '2026-01-31'],
  ['email', 'name@example.com'],
  ['uri', 'https://example.com/'],
  ['uuid', '00000000-0000-4000-8000-000000000000'],
  ['bigint', '0'],
])
const MAX_LEVELS = 8

export function sampleOf(schema: JsonSchema, named: Record<string, JsonSchema>, depth = 0): unknown {
  if (depth > MAX_LEVELS) return null
  const part = (inner: JsonSchema): unknown => sampleOf(inner, named, depth + 1)
  if (Array.isArray(schema.examples) && schema.examples.length > 0) return schema.examples[0]
  if (schema.$ref) return part(named[nameIn(schema.$ref)] ?? {})
  if ('const' in schema) return schema.const
  if (schema.enum) return schema.enum[0]
  if (schema.anyOf?.[0]) return part(schema.anyOf[0])
  switch (schema.type) {
    case 'object':
      return Object.fromEntries(
        (schema.required ?? []).map((key) => [key, part(schema.properties?.[key] ?? {})]),
      )
    case 'array':
      return schema.prefixItems?.map(part) ?? (schema.items ? [part(schema.items)] : [])
    case 'string':
      return BY_FORMAT.get(schema.format ?? '') ?? 'text'
    case 'integer':
    case 'number':
      return Math.max(Number(schema.minimum ?? 0), 0)
    case 'boolean':
      return false
    default:
      return schema.allOf ? Object.assign({}, ...schema.allOf.map(part)) : null
  }
}
