/**
 * Turns a resource's schema into the JSON Schema of a request or response. zod converts only the leaves, for two
 * reasons. One object may sit at several paths and be hidden at only one of them. And the router is stricter about
 * unknown keys than zod is.
 */

import { LIMITS } from '../../limits.js'
import type { RecordKeys, Schema, Side } from '../../schema/description.js'
import { childrenOf, innerOf, isOpaque, mayBeMissing, variantsOf } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { lengthBoundsOf } from '../../schema/zod/json-schema.js'
import { annotationsOf, constantDefault, DATE_TIME, leafSchema } from './leaves.js'
import { pascalCase, refTo, uniqueName } from './names.js'
import type { JsonSchema } from './types.js'

/** In order: a response, the body of a POST, the body of a PUT or PATCH, and a JSON Merge Patch. */
type SchemaUse = 'read' | 'create' | 'replace' | 'merge'

/** Dotted paths that have a rule of their own. The server sets the value of a `filled` path. */
type MarkedPaths = Record<'hidden' | 'readOnly' | 'filled', readonly string[]>

/** The document's named schemas. */
export interface NamedSchemas {
  readonly names: Set<string>
  readonly schemas: Record<string, JsonSchema>
  readonly known: Record<SchemaUse, Map<Schema, string>>
}

interface Position {
  readonly definitions: NamedSchemas
  readonly view: SchemaUse
  /** Relative to this position. */
  readonly marks: MarkedPaths
  /** The resource and the keys that lead here. */
  readonly trail: readonly string[]
  /** The schemas around this one, each with its trail. */
  readonly around: ReadonlyMap<Schema, readonly string[]>
  readonly levelsLeft: number
  /** True inside an intersection, whose other side declares more keys. */
  readonly open: boolean
  /** True inside a hidden field. */
  readonly secret: boolean
}

const SUFFIX: Record<SchemaUse, string> = { read: '', create: 'Input', replace: 'Update', merge: 'Merge' }

const MAX_LEVELS = 32
const MAX_SCHEMAS = 10_000
const LEVELS_WITHOUT_END = 5
const JSON_TYPES = 'array boolean null number record string'

/**
 * Returns how many levels of a schema to describe. That is finite only for a schema that is built afresh at each
 * level.
 */
function levelsOf(root: Schema, side: Side): number {
  const seen = new Set<Schema>()
  let level = [root]
  let depth = 0
  for (; depth < MAX_LEVELS && seen.size + level.length < MAX_SCHEMAS; depth++) {
    const variants = new Set(level.flatMap((schema) => variantsOf(schema, side)))
    const fresh = [...variants].filter((variant) => !seen.has(variant))
    if (fresh.length === 0) return Number.POSITIVE_INFINITY
    for (const variant of fresh) seen.add(variant)
    level = fresh.flatMap(childrenOf)
  }
  return Math.min(depth, LEVELS_WITHOUT_END)
}

function hasJsonTypes(schema: Schema): boolean {
  const types = variantsOf(schema, 'output').map((variant) => variant.kind)
  return types.sort().join(' ') === JSON_TYPES
}

/** True for `z.json()`. Written out, it would become a generated type that TypeScript refuses as circular. */
function isAnyJson(schema: Schema): boolean {
  return hasJsonTypes(schema) && variantsOf(schema, 'output').flatMap(childrenOf).every(hasJsonTypes)
}

function sideOf(view: SchemaUse): Side {
  return view === 'read' ? 'output' : 'input'
}

function inside(at: Position, key?: string): Position {
  const below = (paths: readonly string[]): string[] =>
    paths.flatMap((path) =>
      key !== undefined && path.startsWith(`${key}.`) ? path.slice(key.length + 1) : [],
    )
  const { hidden, readOnly, filled } = at.marks
  return {
    ...at,
    marks: { hidden: below(hidden), readOnly: below(readOnly), filled: below(filled) },
    trail: key === undefined ? at.trail : [...at.trail, key],
    levelsLeft: at.levelsLeft - 1,
    open: false,
    secret: at.secret || (key !== undefined && hidden.includes(key)),
  }
}

/** A merge patch replaces an array whole. */
function elementAt(at: Position): Position {
  return at.view === 'merge' ? { ...inside(at), view: 'replace', around: new Map() } : inside(at)
}

function anyOf(options: JsonSchema[]): JsonSchema {
  const flat = options.flatMap((option): JsonSchema[] =>
    option.anyOf && Object.keys(option).length === 1 ? option.anyOf : [option],
  )
  const distinct = [...new Map(flat.map((option) => [JSON.stringify(option), option])).values()]
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? { not: {} })
}

function isRequired(key: string, member: Schema, { view, marks }: Position): boolean {
  if (view === 'merge' || mayBeMissing(member, sideOf(view))) return false
  if (view === 'read') return true
  const kept = view === 'replace' && marks.hidden.includes(key)
  return !kept && !marks.readOnly.includes(key) && !marks.filled.includes(key)
}

function propertyOf(key: string, member: Schema, at: Position): JsonSchema {
  const converted = convert(member, inside(at, key))
  const removable = at.view === 'merge' && mayBeMissing(member, sideOf(at.view))
  const json = removable ? anyOf([converted, { type: 'null' }]) : converted
  if (at.marks.hidden.includes(key)) return { ...json, writeOnly: true }
  return at.marks.readOnly.includes(key) ? { ...json, readOnly: true } : json
}

function objectOf(
  members: [string, Schema][],
  others: Schema | undefined,
  partial: boolean,
  at: Position,
): JsonSchema {
  const { hidden, readOnly } = at.marks
  const shown = members.filter(
    ([key]) => !hidden.includes(key) || (at.view !== 'read' && !readOnly.includes(key)),
  )
  const required = partial
    ? []
    : shown.filter(([key, member]) => isRequired(key, member, at)).map(([key]) => key)
  const rest = others && convert(others, inside(at))
  // A response stays open: it may hold fields that the schema has lost, or that a hook adds.
  const closed = at.view === 'read' || at.open ? undefined : false
  return {
    type: 'object',
    properties:
      shown.length > 0 ? Object.fromEntries(shown.map(([k, m]) => [k, propertyOf(k, m, at)])) : undefined,
    required: required.length > 0 ? required : undefined,
    additionalProperties: rest && at.view === 'merge' ? anyOf([rest, { type: 'null' }]) : (rest ?? closed),
  }
}

function recordOf(keys: RecordKeys, values: Schema, at: Position): JsonSchema {
  const listed = keys.allowed
  const marked = Object.values(at.marks).flatMap((paths) => paths.map((path) => path.split('.')[0] as string))
  const members = Array.from(listed ?? new Set(marked), (key): [string, Schema] => [String(key), values])
  const partial = !keys.required
  if (keys.loose) return { ...objectOf(members, undefined, partial, at), additionalProperties: {} }
  const json = objectOf(members, listed ? undefined : values, partial, at)
  const names = keys.schema.kind === 'string' ? leafSchema(keys.schema, sideOf(at.view)) : {}
  return Object.keys(names).length > 1 ? { ...json, propertyNames: names } : json
}

function tupleOf({ items, rest }: Schema, at: Position): JsonSchema {
  const prefixItems = items.map((item) => convert(item, elementAt(at)))
  return {
    type: 'array',
    prefixItems: prefixItems.length > 0 ? prefixItems : undefined,
    minItems: items.findLastIndex((item) => !mayBeMissing(item, sideOf(at.view))) + 1,
    ...(rest ? { items: convert(rest, elementAt(at)) } : { maxItems: items.length }),
  }
}

function structureOf(schema: Schema, at: Position): JsonSchema {
  const convertInner = (position = at): JsonSchema[] =>
    (schema.inner?.[sideOf(at.view)] ?? []).map((inner) => convert(inner, position))
  if (schema.recordKeys) return recordOf(schema.recordKeys, schema.otherKeys as Schema, at)
  switch (schema.kind) {
    case 'object':
      return objectOf(Object.entries(schema.members), schema.otherKeys, false, at)
    case 'array':
      return {
        type: 'array',
        items: convert(schema.rest as Schema, elementAt(at)),
        ...lengthBoundsOf(schema),
      }
    case 'tuple':
      return tupleOf(schema, at)
    // Never `oneOf`: without their hidden or optional keys, several options can fit one value.
    case 'union':
      return anyOf(convertInner())
    case 'intersection':
      return { allOf: convertInner({ ...at, open: true }) }
    case 'nullable':
      return anyOf([...convertInner(), { type: 'null' }])
    case 'default':
    case 'prefault': {
      // `default` holds output, which says nothing about the input of a transform.
      const transformed = schema.kind === 'default' && variantsOf(schema, 'output').some(isOpaque)
      const applies = (at.view === 'create' || at.view === 'replace') && !transformed
      return { ...convertInner()[0], default: applies ? constantDefault(schema) : undefined }
    }
    case 'pipe': {
      const [input, output] = [innerOf(schema, 'input'), innerOf(schema, 'output')]
      if (at.view !== 'read') return convert(input.kind === 'transform' ? output : input, at)
      return { description: annotationsOf(input).description, ...convert(output, at) }
    }
    default:
      if (schema.kind === 'lazy' && isAnyJson(schema)) return {}
      return convertInner()[0] ?? leafSchema(schema, sideOf(at.view))
  }
}

function annotated(schema: Schema, at: Position): JsonSchema {
  const json = { ...structureOf(schema, at), ...annotationsOf(schema) }
  // A default or an example could reveal the value of a hidden field.
  return at.secret || at.marks.hidden.length > 0 ? { ...json, default: undefined, examples: undefined } : json
}

/** A schema gets a name when it contains itself, or in a response when it has `meta({ id })`. */
function convert(schema: Schema, at: Position): JsonSchema {
  if (at.levelsLeft < 0) return {}
  if (at.open || Object.values(at.marks).some((paths) => paths.length > 0)) return annotated(schema, at)
  const { names, schemas, known } = at.definitions
  const named = known[at.view]
  const id = schema.metadata.id as string | undefined
  const words = id ? [id] : (at.around.get(schema) ?? at.trail)
  const name = (): string => uniqueName(names, pascalCase([...words, SUFFIX[at.view]]) || 'Schema')
  if (!named.has(schema) && at.around.has(schema)) named.set(schema, name())
  if (!named.has(schema)) {
    const json = annotated(schema, { ...at, around: new Map(at.around).set(schema, at.trail) })
    if (!named.has(schema)) {
      if (!id || at.view !== 'read') return json
      named.set(schema, name())
    }
    schemas[named.get(schema) as string] = json
  }
  return refTo('schemas', named.get(schema) as string)
}

export function createNamedSchemas(reserved: readonly string[]): NamedSchemas {
  const known = { read: new Map(), create: new Map(), replace: new Map(), merge: new Map() }
  return { names: new Set(reserved), schemas: {}, known }
}

const ID: JsonSchema = { type: 'string', minLength: 1, maxLength: LIMITS.idBytes }
const SET_BY_SERVER: Record<string, JsonSchema> = {
  created: { ...DATE_TIME, readOnly: true },
  updated: { ...DATE_TIME, readOnly: true },
  _etag: { type: 'string', description: 'New at every write; If-Match takes it.', readOnly: true },
}

/** `filled` lists the paths whose value comes from the URL. */
export interface ItemContext {
  readonly definitions: NamedSchemas
  readonly model: Model
  readonly filled: readonly string[]
}

/** The result is always inline, never a reference. */
export function schemaOf({ definitions, model, filled }: ItemContext, view: SchemaUse): JsonSchema {
  const json = annotated(model.schema, {
    definitions,
    view,
    marks: { hidden: model.hidden, readOnly: model.readOnly, filled },
    trail: [model.name],
    around: new Map(),
    levelsLeft: levelsOf(model.schema, sideOf(view)),
    open: false,
    secret: false,
  })
  const { id: declared, ...fields } = json.properties ?? {}
  const id = { ...(declared ?? ID), ...(model.readOnly.includes('id') && { readOnly: true }) }
  return { ...json, properties: { id, ...fields, ...(view !== 'create' && SET_BY_SERVER) } }
}

export function withRequired(json: JsonSchema, keys: readonly string[]): JsonSchema {
  return { ...json, required: keys.length > 0 ? [...new Set(keys)] : undefined }
}

export function itemSchema(definitions: NamedSchemas, model: Model): JsonSchema {
  const json = schemaOf({ definitions, model, filled: [] }, 'read')
  return withRequired(json, ['id', ...(json.required ?? []), ...Object.keys(SET_BY_SERVER)])
}
