/** Boils a JSON Schema down to the few shapes that the page has a cell and a control for. */
import type { JsonSchema, WireScalar } from '../../protocol.js'
import { own } from './values.js'

type Kind =
  | { readonly kind: 'text'; readonly admitsEmpty: boolean; readonly maxLength?: number }
  | { readonly kind: 'number' | 'bigint' | 'boolean' | 'instant' | 'day' | 'json' }
  | { readonly kind: 'choice'; readonly values: readonly WireScalar[] }
  | { readonly kind: 'object'; readonly fields: readonly Field[] }
  | { readonly kind: 'list'; readonly element: Shape }

export type Shape = Kind & {
  readonly nullable: boolean
  readonly title?: string
  readonly description?: string
  readonly default?: unknown
}

export interface Field {
  readonly key: string
  readonly shape: Shape
  readonly optional: boolean
  readonly readOnly: boolean
}

export const ANY: Shape = { kind: 'json', nullable: false }

const FORMATS: Record<string, 'instant' | 'day' | 'bigint'> = {
  'date-time': 'instant',
  date: 'day',
  bigint: 'bigint',
}

interface Scope {
  readonly root: JsonSchema
  /** The references that are being followed. One that comes up again is recursive, and left to JSON. */
  readonly open: readonly string[]
}

function valuesOf(schema: JsonSchema): WireScalar[] | undefined {
  return ('const' in schema ? [schema.const] : schema.enum) as WireScalar[] | undefined
}

function fieldsIn(schema: JsonSchema, scope: Scope): Field[] {
  return Object.entries(schema.properties ?? {})
    .filter(([, member]) => !member.writeOnly)
    .map(([key, member]) => ({
      key,
      shape: shapeOf(member, scope),
      optional: !schema.required?.includes(key),
      readOnly: member.readOnly === true,
    }))
}

function kindOf(schema: JsonSchema, scope: Scope): Kind {
  const { type, format, pattern, items, minLength, maxLength } = schema
  if (type === 'boolean') return { kind: 'boolean' }
  if (type === 'number' || type === 'integer') return { kind: 'number' }
  if (type === 'string') {
    const kind = own(FORMATS, format ?? '')
    if (kind) return { kind }
    const admitsEmpty = !minLength && (pattern ? new RegExp(pattern, 'u').test('') : !format)
    return { kind: 'text', admitsEmpty, maxLength: typeof maxLength === 'number' ? maxLength : undefined }
  }
  if (type === 'object' && schema.properties && !schema.additionalProperties) {
    return { kind: 'object', fields: fieldsIn(schema, scope) }
  }
  if (type === 'array' && items && !schema.prefixItems) {
    const element = shapeOf(items, scope)
    if (!element.nullable && !['object', 'list', 'json'].includes(element.kind))
      return { kind: 'list', element }
  }
  return { kind: 'json' }
}

function structureOf(schema: JsonSchema, scope: Scope): Shape {
  if (schema.$ref) {
    const definitions = (scope.root.$defs ?? {}) as Record<string, JsonSchema>
    const target = own(definitions, schema.$ref.replace('#/$defs/', ''))
    if (!target || scope.open.includes(schema.$ref)) return ANY
    return shapeOf(target, { ...scope, open: [...scope.open, schema.$ref] })
  }
  const options = (schema.anyOf ?? [schema]).filter(({ type }) => type !== 'null')
  const listed = options.map(valuesOf)
  const nullable = options.length < (schema.anyOf?.length ?? 1) || listed.flat().includes(null)
  if (options.length > 0 && listed.every((values) => values !== undefined)) {
    return { kind: 'choice', values: listed.flat().filter((value) => value !== null), nullable }
  }
  if (!schema.anyOf) return { ...kindOf(schema, scope), nullable }
  const shape = options[0] && options.length === 1 ? shapeOf(options[0], scope) : ANY
  return { ...shape, nullable: nullable || shape.nullable }
}

function shapeOf(schema: JsonSchema, scope: Scope): Shape {
  const shape = structureOf(schema, scope)
  const { title = shape.title, description = shape.description, default: fallback = shape.default } = schema
  return { ...shape, title, description, default: fallback }
}

export function fieldsOf(root: JsonSchema): Field[] {
  return fieldsIn(root, { root, open: [] })
}
