/** The JSON Schema of each kind of request body. */

import type { ItemContext } from '../../http/json-schema/items.js'
import { schemaOf, withRequired } from '../../http/json-schema/items.js'
import type { JsonSchema } from '../../http/json-schema/types.js'
import { LIMITS } from '../../limits.js'
import type { Content } from './types.js'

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
