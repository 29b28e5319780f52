/** The JSON Schema of an item, with its system fields. */

import { LIMITS } from '../../limits.js'
import type { Model } from '../../schema/model/model.js'
import type { NamedSchemas, SchemaUse } from './convert.js'
import { fieldsSchema } from './convert.js'
import { DATE_TIME } from './leaves.js'
import type { JsonSchema } from './types.js'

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

export function schemaOf({ definitions, model, filled }: ItemContext, view: SchemaUse): JsonSchema {
  const marks = { hidden: model.hidden, readOnly: model.readOnly, filled }
  const json = fieldsSchema(definitions, model.name, model.schema, view, marks)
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
