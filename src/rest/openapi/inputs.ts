/** Describes what a request carries: the parameters of its query string, and each kind of body. */

import { type ItemContext, schemaOf, withRequired } from '../../http/json-schema/convert.js'
import { valueSchema } from '../../http/json-schema/leaves.js'
import type { JsonSchema } from '../../http/json-schema/types.js'
import { LIST_PARAMETERS } from '../../http/parameters.js'
import { LIMITS } from '../../limits.js'
import type { Field } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { describeSchema } from '../../schema/zod/read.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import type { Route } from './routes.js'
import type { Content, Parameter } from './types.js'

const TEXT: JsonSchema = { type: 'string' }
const FLAG: JsonSchema = { type: 'boolean' }
const COUNT: JsonSchema = { type: 'integer', minimum: 0 }
const COMPARISONS = { gt: 'Above', gte: 'At least', lt: 'Below', lte: 'At most' }

function query(name: string, schema: JsonSchema, description: string): Parameter {
  return { name, in: 'query', description, schema }
}

function plainFilters(model: Model, field: Field, taken: readonly string[]): Parameter[] {
  const { path, types, few } = field
  const value = valueSchema(model, field)
  const several: JsonSchema = { type: 'array', items: value }
  const isId = path === 'id' || model.references.has(path)
  const filters = [
    taken.includes(path)
      ? query(`${path}[eq]`, value, 'Equal to this.')
      : query(path, { anyOf: [value, several] }, 'Equal to this; repeated, to any of these.'),
    query(`${path}[ne]`, value, 'Not equal to this.'),
    query(`${path}[exists]`, FLAG, 'Whether the field is present.'),
  ]
  if (!few && !isId) {
    for (const [op, words] of Object.entries(COMPARISONS))
      filters.push(query(`${path}[${op}]`, value, `${words} this.`))
    if (types.has('string')) filters.push(query(`${path}[prefix]`, TEXT, 'Starts with this.'))
  }
  return filters.map((filter) => ({ ...filter, 'x-field': path }))
}

function regexNote({ regex }: RestEndpoint): string {
  return regex ? '' : ' $regex is turned off.'
}

function selection(endpoint: RestEndpoint, limit: Parameter): Parameter[] {
  const { visible, extraParams } = endpoint
  const filterable = [...visible.filterable.keys()].join(', ')
  const sortable = [...visible.sortable.keys()].join(', ')
  const searchable = [...visible.searchable.keys()].join(', ')
  const search = searchable && ` {$text:"some words"} searches ${searchable}.`
  const syntax = 'A MongoDB-style filter as JSON, such as {id:{$in:["a","b"]}}.'
  const taken = [...LIST_PARAMETERS, ...extraParams]
  return [
    query('filter', TEXT, `${syntax} Paths: ${filterable}.${search}${regexNote(endpoint)}`),
    query('sort', TEXT, `Paths with commas between; a leading - sorts downwards. Paths: ${sortable}.`),
    limit,
    query('page', { type: 'integer', minimum: 1 }, 'The page, from 1.'),
    query('skip', COUNT, "Added to the page's offset."),
    ...[...visible.filterable.values()].flatMap((field) => plainFilters(visible, field, taken)),
  ]
}

export const FOLLOW: Parameter = query('follow', FLAG, 'Sends a file that is being uploaded as it arrives.')

export function fieldsParameter({ embeds, fieldParams }: RestEndpoint): Parameter {
  const calls = Array.from(
    fieldParams,
    ([path, { params }]) => `${path}(${Object.keys(describeSchema(params).members).join(', ')})`,
  )
  const sentences = [
    'Selects, renames and embeds, as in id,name:path,path{inner}. The response then has that shape.',
    ...(embeds.size > 0 ? [`Embeds: ${Array.from(embeds.keys(), (name) => `${name}{*}`).join(', ')}.`] : []),
    ...(calls.length > 0 ? [`With parameters: ${calls.join(', ')}.`] : []),
  ]
  return query('fields', TEXT, sentences.join(' '))
}

export function readParameters(endpoint: RestEndpoint): Parameter[] {
  const extra = [...new Set(endpoint.extraParams)].map((name) =>
    query(name, TEXT, 'Read by the application.'),
  )
  return [fieldsParameter(endpoint), ...extra]
}

export function listParameters({ endpoint, alias }: Route): Parameter[] {
  const size = { ...COUNT, maximum: endpoint.maxLimit, default: alias?.limit ?? endpoint.defaultLimit }
  const total = query('total', FLAG, 'Asks for the number of matches in X-Total. 1 and 0 work too.')
  return [
    ...selection(endpoint, query('limit', size, 'The size of a page.')),
    query('after', TEXT, 'The cursor from the Link header.'),
    ...(endpoint.total === 'never' ? [] : [total]),
    ...readParameters(endpoint),
  ]
}

export function clearParameters(endpoint: RestEndpoint): Parameter[] {
  return selection(endpoint, query('limit', COUNT, 'The most items to delete.'))
}

/** The plain filters work on an item too, but the document lists them only for the collection. */
export function itemFilterParameters(endpoint: RestEndpoint): Parameter[] {
  const { modes } = endpoint
  const description = `A filter, as on the list. The response is 404 unless the item matches it.${regexNote(endpoint)}`
  return modes.has('read') || modes.has('list') ? [query('filter', TEXT, description)] : []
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

export function jsonContent(schema: JsonSchema): Content {
  return { 'application/json': { schema } }
}

export function createBody(context: ItemContext): Content {
  const one = schemaOf(context, 'create')
  const description = 'An item, or an array of items of which all or none are inserted.'
  const schema = { description, anyOf: [one, { type: 'array', items: one, maxItems: LIMITS.batchItems }] }
  return jsonContent(schema)
}

export function replaceBody(context: ItemContext): Content {
  const json = schemaOf(context, 'replace')
  const description =
    'The whole item. Read-only fields may be sent back unchanged. A write-only field that is left out keeps its value, and a new item needs those that POST needs.'
  const required = (json.required ?? []).filter((key) => key !== 'id')
  return jsonContent({ ...withRequired(json, required), description })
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
