/** Describes each method of a route. document.ts adds the operation's id and its error responses. */

import type { ItemContext } from '../../http/json-schema/convert.js'
import type { JsonSchema } from '../../http/json-schema/types.js'
import type { RouteKind } from '../modes.js'
import { ALWAYS, type FailureStatus } from './failures.js'
import * as headers from './headers.js'
import {
  clearParameters,
  createBody,
  FOLLOW,
  fieldsParameter,
  itemFilterParameters,
  jsonContent,
  listParameters,
  patchBody,
  readParameters,
  replaceBody,
} from './inputs.js'
import type { Route } from './routes.js'
import type { ApiResponse, Content, Parameter } from './types.js'

/** By status. */
type Successes = Record<number, ApiResponse>

export interface OperationSpec {
  /** The first word of its operationId. */
  readonly verb: string
  readonly summary: string
  readonly description?: string
  readonly parameters: readonly Parameter[]
  readonly body?: Content
  readonly successes: Successes
  readonly failures: readonly FailureStatus[]
}

/** A route, with the schemas that its operations refer to. */
export interface DescribedRoute extends Route {
  readonly context: ItemContext
  readonly item: JsonSchema
  readonly jsonPatch: () => JsonSchema
}

const WITH_BODY: readonly FailureStatus[] = [...ALWAYS, 409, 413, 415, 507]

/**
 * The stream is described only in words. As a second media type, it would make generated clients type every page as
 * possibly a string.
 */
const EVENT_STREAM = [
  'With Accept: text/event-stream, the response is a stream of the changes to this list.',
  'The events are insert, update, delete and expire, with the JSON data { cursor, type, id, item }.',
  'It takes filters and fields, and resumes from Last-Event-ID or after. A last event named error holds any failure.',
].join(' ')

function readReplies(description: string, schema: JsonSchema, sent: headers.Headers): Successes {
  return {
    200: { description, headers: sent, content: jsonContent(schema) },
    304: { description: 'Not modified.', headers: sent },
  }
}

function changedReplies({ item }: DescribedRoute): Successes {
  return {
    200: { description: 'The item as it now is.', headers: headers.WRITTEN, content: jsonContent(item) },
    204: {
      description: 'Written, with Prefer: return=minimal.',
      headers: { ...headers.VALIDATORS, ...headers.PREFERENCE },
    },
  }
}

function createdReply(description: string, schema: JsonSchema): ApiResponse {
  return {
    description,
    headers: { ...headers.WRITTEN, ...headers.LOCATION, ...headers.PREFERENCE },
    content: jsonContent(schema),
  }
}

function list(route: DescribedRoute): OperationSpec {
  const { endpoint, alias, words } = route
  const item = alias?.fields
    ? { type: 'object', description: `Shaped by fields=${alias.fields}`, additionalProperties: {} }
    : route.item
  const sent = { ...headers.pageHeaders(endpoint.total), ...headers.cacheHeaders(endpoint.cacheControl) }
  const streams = Boolean(endpoint.model.feedLength)
  return {
    verb: 'list',
    summary: alias ? `List ${endpoint.segment}: ${words.at(-1)}` : `List ${endpoint.segment}`,
    ...(streams && { description: EVENT_STREAM }),
    parameters: [...listParameters(route), ...headers.PAGE_CONDITIONS, ...(streams ? [headers.RESUME] : [])],
    successes: readReplies('A page of items.', { type: 'array', items: item }, sent),
    failures: [...ALWAYS, 406, 412],
  }
}

function create({ endpoint, context, item }: DescribedRoute): OperationSpec {
  const either = { anyOf: [item, { type: 'array', items: item }] }
  return {
    verb: 'create',
    summary: 'Create one item or many',
    parameters: [fieldsParameter(endpoint), headers.PREFER],
    body: createBody(context),
    successes: { 201: createdReply('The item, or an array for an array.', either) },
    failures: WITH_BODY,
  }
}

function clear({ endpoint }: DescribedRoute): OperationSpec {
  return {
    verb: 'clear',
    summary: 'Delete the items that match',
    description: 'Without a filter or a limit, this deletes every item.',
    parameters: clearParameters(endpoint),
    successes: { 204: { description: 'Deleted.', headers: headers.CLEARED } },
    failures: [...ALWAYS, 409, 413, 507],
  }
}

function read({ endpoint, item }: DescribedRoute): OperationSpec {
  const sent = { ...headers.VALIDATORS, ...headers.cacheHeaders(endpoint.cacheControl) }
  return {
    verb: 'read',
    summary: 'Read an item',
    parameters: [...readParameters(endpoint), ...itemFilterParameters(endpoint), ...headers.READ_CONDITIONS],
    successes: readReplies('The item.', item, sent),
    failures: [...ALWAYS, 404, 412],
  }
}

function put(route: DescribedRoute): OperationSpec {
  const { modes, model } = route.endpoint
  const creates = modes.has('create') && !model.readOnly.includes('id')
  const replaces = modes.has('replace')
  const created: Successes = { 201: createdReply('The new item.', route.item) }
  return {
    verb: 'put',
    summary: replaces
      ? `${creates ? 'Create or replace' : 'Replace'} an item`
      : 'Create an item with this id',
    parameters: [fieldsParameter(route.endpoint), ...headers.WRITE_CONDITIONS, headers.PREFER],
    body: replaceBody(route.context),
    successes: { ...(replaces && changedReplies(route)), ...(creates && created) },
    failures: [...WITH_BODY, 404, 412, ...(modes.has('create') && replaces ? [] : ([405] as const))],
  }
}

function update(route: DescribedRoute): OperationSpec {
  return {
    verb: 'update',
    summary: 'Change an item',
    parameters: [fieldsParameter(route.endpoint), ...headers.WRITE_CONDITIONS, headers.PREFER],
    body: patchBody(route.context, route.jsonPatch()),
    successes: changedReplies(route),
    failures: [...WITH_BODY, 404, 412],
  }
}

function remove({ endpoint }: DescribedRoute): OperationSpec {
  return {
    verb: 'delete',
    summary: 'Delete an item',
    parameters: [...itemFilterParameters(endpoint), ...headers.WRITE_CONDITIONS],
    successes: { 204: { description: 'Deleted.' } },
    failures: [...ALWAYS, 404, 409, 412, 507],
  }
}

const BYTES: Content = { '*/*': { schema: { type: 'string', format: 'binary' } } }

function describeDownload({ endpoint, words }: DescribedRoute): OperationSpec {
  const sent = { ...headers.FILE, ...headers.cacheHeaders(endpoint.cacheControl) }
  return {
    verb: 'download',
    summary: `Download the file ${words.at(-1)}`,
    parameters: [FOLLOW, ...headers.RANGE, ...headers.READ_CONDITIONS],
    successes: {
      200: { description: 'The file.', headers: sent, content: BYTES },
      206: { description: 'The range.', headers: { ...sent, ...headers.PART }, content: BYTES },
      304: { description: 'Not modified.', headers: sent },
    },
    failures: [...ALWAYS, 404, 412, 416],
  }
}

function describeUpload({ endpoint, words }: DescribedRoute): OperationSpec {
  const name = words.at(-1) as string
  return {
    verb: 'upload',
    summary: `Upload the file ${name}`,
    description: `The body is the file itself, of at most ${endpoint.model.files.get(name)} bytes.`,
    parameters: headers.WRITE_CONDITIONS,
    body: BYTES,
    successes: {
      201: { description: 'Stored.', headers: headers.VALIDATORS },
      204: { description: 'Stored in place of an earlier file.', headers: headers.VALIDATORS },
    },
    failures: [...ALWAYS, 404, 412, 413, 415, 507],
  }
}

function describeFileDelete({ words }: DescribedRoute): OperationSpec {
  return {
    verb: 'delete',
    summary: `Delete the file ${words.at(-1)}`,
    parameters: headers.WRITE_CONDITIONS,
    successes: { 204: { description: 'Deleted.' } },
    failures: [...ALWAYS, 404, 412],
  }
}

function headOf(get: OperationSpec): OperationSpec {
  const successes = Object.entries(get.successes).map(([status, reply]) => [
    status,
    { ...reply, content: undefined },
  ])
  return {
    ...get,
    verb: `head ${get.verb}`,
    summary: `${get.summary}, headers only`,
    successes: Object.fromEntries(successes),
  }
}

function optionsOf(place: RouteKind, allowed: readonly string[]): OperationSpec {
  const sent = { ...headers.ALLOW, ...(allowed.includes('PATCH') && headers.PATCH_OFFER) }
  return {
    verb: `options ${place}`,
    summary: 'List the allowed methods',
    parameters: [],
    successes: { 204: { description: 'The methods are in Allow.', headers: sent } },
    failures: [],
  }
}

const SPECS: Record<RouteKind, Record<string, (route: DescribedRoute) => OperationSpec>> = {
  collection: { GET: list, POST: create, DELETE: clear },
  item: { GET: read, PUT: put, PATCH: update, DELETE: remove },
  file: { GET: describeDownload, PUT: describeUpload, DELETE: describeFileDelete },
}

export function operationSpecsOf(route: DescribedRoute): [method: string, spec: OperationSpec][] {
  const { place, methods } = route
  return methods.map((method) => {
    const spec = SPECS[place][method === 'HEAD' ? 'GET' : method]?.(route) ?? optionsOf(place, methods)
    return [method, method === 'HEAD' ? headOf(spec) : spec]
  })
}
