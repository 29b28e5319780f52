/** What each method does at a route, before it has a name and its failures are references. */
import type { Place } from '../modes.js'
import { ALWAYS, type FailureStatus } from './failures.js'
import { download, removeFile, upload } from './file-operations.js'
import * as headers from './headers.js'
import { createBody, patchBody, replaceBody, type Subject } from './items.js'
import {
  clearParameters,
  fieldsParameter,
  itemFilterParameters,
  listParameters,
  readParameters,
} from './parameters.js'
import type { Route } from './routes.js'
import type { Content, JsonSchema, Parameter, Reply } from './types.js'

export interface Draft {
  /** The first word of its operationId. */
  readonly verb: string
  readonly summary: string
  readonly description?: string
  readonly parameters: readonly Parameter[]
  readonly body?: Content
  readonly successes: Record<number, Reply>
  readonly failures: readonly FailureStatus[]
}

/** A route, with the schemas that its operations refer to. */
export interface Site extends Route {
  readonly subject: Subject
  readonly item: JsonSchema
  readonly jsonPatch: () => JsonSchema
}

const WITH_BODY: readonly FailureStatus[] = [...ALWAYS, 409, 413, 415, 507]

/** In words only: as a second media type, it would make generated clients type every page as maybe a string. */
const EVENT_STREAM = [
  'With Accept: text/event-stream, the response is a stream of the changes to this list.',
  'The events are insert, update, delete and expire, with the JSON data { cursor, type, id, item }.',
  'It takes filters and fields, and resumes from Last-Event-ID or after. A last event named error holds any failure.',
].join(' ')

function json(schema: JsonSchema): Content {
  return { 'application/json': { schema } }
}

function readReplies(description: string, schema: JsonSchema, sent: headers.Headers): Draft['successes'] {
  return {
    200: { description, headers: sent, content: json(schema) },
    304: { description: 'Not modified.', headers: sent },
  }
}

function changedReplies({ item }: Site): Draft['successes'] {
  return {
    200: { description: 'The item as it now is.', headers: headers.WRITTEN, content: json(item) },
    204: {
      description: 'Written, with Prefer: return=minimal.',
      headers: { ...headers.VERSION, ...headers.PREFERENCE },
    },
  }
}

function createdReply(description: string, schema: JsonSchema): Reply {
  return {
    description,
    headers: { ...headers.WRITTEN, ...headers.LOCATION, ...headers.PREFERENCE },
    content: json(schema),
  }
}

function list(site: Site): Draft {
  const { endpoint, alias, words } = site
  const item = alias?.fields
    ? { type: 'object', description: `Shaped by fields=${alias.fields}`, additionalProperties: {} }
    : site.item
  const sent = { ...headers.pageHeaders(endpoint.total), ...headers.cacheHeaders(endpoint.cacheControl) }
  const streams = Boolean(endpoint.collection.model.feedLength)
  return {
    verb: 'list',
    summary: alias ? `List ${endpoint.segment}: ${words.at(-1)}` : `List ${endpoint.segment}`,
    ...(streams && { description: EVENT_STREAM }),
    parameters: [...listParameters(site), ...headers.PAGE_CONDITIONS, ...(streams ? [headers.RESUME] : [])],
    successes: readReplies('A page of items.', { type: 'array', items: item }, sent),
    failures: [...ALWAYS, 406, 412],
  }
}

function create({ endpoint, subject, item }: Site): Draft {
  const either = { anyOf: [item, { type: 'array', items: item }] }
  return {
    verb: 'create',
    summary: 'Create one item or many',
    parameters: [fieldsParameter(endpoint), headers.PREFER],
    body: createBody(subject),
    successes: { 201: createdReply('The item, or an array for an array.', either) },
    failures: WITH_BODY,
  }
}

function clear({ endpoint }: Site): Draft {
  return {
    verb: 'clear',
    summary: 'Delete the items that match',
    description: 'Without a filter or a limit, this deletes every item.',
    parameters: clearParameters(endpoint),
    successes: { 204: { description: 'Deleted.', headers: headers.CLEARED } },
    failures: [...ALWAYS, 409, 413, 507],
  }
}

function read({ endpoint, item }: Site): Draft {
  return {
    verb: 'read',
    summary: 'Read an item',
    parameters: [...readParameters(endpoint), ...itemFilterParameters(endpoint), ...headers.READ_CONDITIONS],
    successes: readReplies('The item.', item, {
      ...headers.VERSION,
      ...headers.cacheHeaders(endpoint.cacheControl),
    }),
    failures: [...ALWAYS, 404, 412],
  }
}

function put(site: Site): Draft {
  const { modes, collection } = site.endpoint
  const creates = modes.has('create') && !collection.model.readOnly.includes('id')
  const replaces = modes.has('replace')
  const created: Draft['successes'] = { 201: createdReply('The new item.', site.item) }
  return {
    verb: 'put',
    summary: replaces
      ? `${creates ? 'Create or replace' : 'Replace'} an item`
      : 'Create an item with this id',
    parameters: [fieldsParameter(site.endpoint), ...headers.WRITE_CONDITIONS, headers.PREFER],
    body: replaceBody(site.subject),
    successes: {
      ...(replaces && changedReplies(site)),
      ...(creates && created),
    },
    failures: [...WITH_BODY, 404, 412, ...(modes.has('create') && replaces ? [] : ([405] as const))],
  }
}

function update(site: Site): Draft {
  return {
    verb: 'update',
    summary: 'Change an item',
    parameters: [fieldsParameter(site.endpoint), ...headers.WRITE_CONDITIONS, headers.PREFER],
    body: patchBody(site.subject, site.jsonPatch()),
    successes: changedReplies(site),
    failures: [...WITH_BODY, 404, 412],
  }
}

function remove({ endpoint }: Site): Draft {
  return {
    verb: 'delete',
    summary: 'Delete an item',
    parameters: [...itemFilterParameters(endpoint), ...headers.WRITE_CONDITIONS],
    successes: { 204: { description: 'Deleted.' } },
    failures: [...ALWAYS, 404, 409, 412, 507],
  }
}

function headOf(get: Draft): Draft {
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

function optionsOf(place: Place, allowed: readonly string[]): Draft {
  const sent = { ...headers.ALLOW, ...(allowed.includes('PATCH') && headers.PATCH_OFFER) }
  return {
    verb: `options ${place}`,
    summary: 'List the allowed methods',
    parameters: [],
    successes: { 204: { description: 'The methods are in Allow.', headers: sent } },
    failures: [],
  }
}

const DRAFTS: Record<Place, Record<string, (site: Site) => Draft>> = {
  collection: { GET: list, HEAD: (site) => headOf(list(site)), POST: create, DELETE: clear },
  item: { GET: read, HEAD: (site) => headOf(read(site)), PUT: put, PATCH: update, DELETE: remove },
  file: { GET: download, HEAD: (site) => headOf(download(site)), PUT: upload, DELETE: removeFile },
}

export function draftsOf(site: Site): [method: string, draft: Draft][] {
  const { place, methods } = site
  return methods.map((method) => [method, DRAFTS[place][method]?.(site) ?? optionsOf(place, methods)])
}
