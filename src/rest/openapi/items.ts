/** The JSON Schemas of an item in a response, and in each kind of request body. */
import { LIMITS } from '../../limits.js'
import type { Model } from '../../schema/model/model.js'
import { fieldsSchema, type NamedSchemas, type SchemaUse } from './json-schema.js'
import { DATE_TIME } from './leaves.js'
import type { Content, JsonSchema } from './types.js'

const ID: JsonSchema = { type: 'string', minLength: 1, maxLength: LIMITS.idBytes }
const SET_BY_SERVER: Record<string, JsonSchema> = {
  created: { ...DATE_TIME, readOnly: true },
  updated: { ...DATE_TIME, readOnly: true },
  _etag: { type: 'string', description: 'New at every write; If-Match takes it.', readOnly: true },
}

const POINTER: JsonSchema = {
  type: 'string',
  description: 'A JSON Pointer, such as /address/city.',
  examples: ['/name'],
}

function patchStep(ops: string[], more: Record<string, JsonSchema>): JsonSchema {
  const properties = { op: { type: 'string', enum: ops }, path: POINTER, ...more }
  return { type: 'object', properties, required: Object.keys(properties) }
}

export const JSON_PATCH_NAME = 'JsonPatch'
export const JSON_PATCH_SCHEMA: JsonSchema = {
  type: 'array',
  description: 'RFC 6902. All steps apply, or none.',
  items: {
    anyOf: [
      patchStep(['replace', 'add', 'test'], { value: {} }),
      patchStep(['remove'], {}),
      patchStep(['move', 'copy'], { from: POINTER }),
    ],
  },
}

/** `filled` lists the paths whose value comes from the URL. */
export interface ItemContext {
  readonly definitions: NamedSchemas
  readonly model: Model
  readonly filled: readonly string[]
}

export function schemaOf({ definitions, model, filled }: ItemContext, view: SchemaUse): JsonSchema {
  const marks = { hidden: model.hidden, readOnly: model.readOnly, filled }
  const json = fieldsSchema(definitions, model.name, model.schema, view, marks)
  const { id: declared, ...fields } = json.properties ?? {}
  const id = { ...(declared ?? ID), ...(model.readOnly.includes('id') && { readOnly: true }) }
  return { ...json, properties: { id, ...fields, ...(view !== 'create' && SET_BY_SERVER) } }
}

function withRequired(json: JsonSchema, keys: readonly string[]): JsonSchema {
  return { ...json, required: keys.length > 0 ? [...new Set(keys)] : undefined }
}

export function itemSchema(definitions: NamedSchemas, model: Model): JsonSchema {
  const json = schemaOf({ definitions, model, filled: [] }, 'read')
  return withRequired(json, ['id', ...(json.required ?? []), ...Object.keys(SET_BY_SERVER)])
}

export function createBody(context: ItemContext): Content {
  const one = schemaOf(context, 'create')
  const description = 'An item, or an array of items of which all or none are inserted.'
  const schema = { description, anyOf: [one, { type: 'array', items: one, maxItems: LIMITS.batchItems }] }
  return { 'application/json': { schema } }
}

export function replaceBody(context: ItemContext): Content {
  const json = schemaOf(context, 'replace')
  const description =
    'The whole item. Read-only fields may be sent back unchanged. A write-only field that is left out keeps its value, and a new item needs those that POST needs.'
  const required = (json.required ?? []).filter((key) => key !== 'id')
  return { 'application/json': { schema: { ...withRequired(json, required), description } } }
}

export function patchBody(context: ItemContext, jsonPatch: JsonSchema): Content {
  const json = schemaOf(context, 'replace')
  // A field that is left out stays as it is, so its default does not apply.
  const fields = Object.entries(json.properties ?? {}).map(([key, field]) => [
    key,
    { ...field, default: undefined },
  ])
  const given = { ...withRequired(json, []), properties: Object.fromEntries(fields) }
  const merge = schemaOf(context, 'merge')
  return {
    'application/json': { schema: { ...given, description: 'The top-level fields to replace.' } },
    'application/merge-patch+json': {
      schema: { ...merge, description: 'RFC 7396. Objects merge, and null removes a field.' },
    },
    'application/json-patch+json': { schema: jsonPatch },
  }
}
