/** Describes the error responses and their body. */

import { refTo } from '../../http/json-schema/names.js'
import type { JsonSchema, Ref } from '../../http/json-schema/types.js'
import { ALLOW } from './headers.js'
import { jsonContent } from './inputs.js'
import type { ApiResponse, Header } from './types.js'

export const ERROR_NAME = 'Error'

const FAILURES = {
  400: ['BadRequest', 'The body, an id or a conditional header cannot be read.'],
  403: ['Forbidden', 'The request is not permitted, or the write would leave the scope.'],
  404: ['NotFound', 'The item or its parent is missing or out of scope.'],
  405: ['MethodNotAllowed', 'The request needs a mode that is off.'],
  406: ['NotAcceptable', 'The media type in Accept is not offered.'],
  409: ['Conflict', 'An id or a unique value is taken, or the state of the data rules the write out.'],
  412: ['PreconditionFailed', 'A conditional header does not hold.'],
  413: ['ContentTooLarge', 'The body is too large.'],
  415: ['UnsupportedMediaType', 'The content type, charset or content encoding is not supported.'],
  416: ['RangeNotSatisfiable', 'The range begins past the end of the file.'],
  422: ['UnprocessableContent', 'A field, a reference or a parameter is invalid, or over a limit.'],
  500: ['InternalServerError', 'The server could not handle the request.'],
  503: ['ServiceUnavailable', 'The database or an index is not available.'],
  504: ['GatewayTimeout', 'The database did not answer in time.'],
  507: ['InsufficientStorage', 'The database is full, and nothing was written.'],
} as const

export type FailureStatus = keyof typeof FAILURES

/** The statuses that any request can get. */
export const ALWAYS: readonly FailureStatus[] = [400, 403, 422, 500, 503, 504]

const HEADERS: Partial<Record<FailureStatus, Record<string, Header>>> = {
  405: ALLOW,
  415: {
    'Accept-Patch': { description: 'The formats of a PATCH.', schema: { type: 'string' } },
    'Allow-Patch': { description: 'The same as Accept-Patch.', schema: { type: 'string' } },
    'Accept-Encoding': { description: 'The content encodings of a body.', schema: { type: 'string' } },
  },
  503: { 'Retry-After': { description: 'Seconds to wait.', schema: { type: 'integer' }, required: true } },
}

export const ERROR_SCHEMA: JsonSchema = {
  type: 'object',
  properties: {
    code: { type: 'integer', description: 'The HTTP status.' },
    error: { type: 'string', description: 'The kind of failure, such as invalid_item or not_found.' },
    message: { type: 'string', description: 'The cause and the remedy, for people.' },
    issues: {
      type: 'object',
      description: 'Messages by field or parameter.',
      additionalProperties: { type: 'array', items: { type: 'string' } },
    },
    outcomeUnknown: {
      type: 'boolean',
      description: 'The write may have been applied; read before retrying.',
    },
  },
  required: ['code', 'error', 'message'],
}

export function bareFailure(status: FailureStatus): ApiResponse {
  return { description: FAILURES[status][1], headers: HEADERS[status] }
}

/** Adds the response to `used`, so that the document holds only those that it refers to. */
export function failureRef(status: FailureStatus, used: Record<string, ApiResponse>): Ref {
  const [name] = FAILURES[status]
  used[name] = { ...bareFailure(status), content: jsonContent(refTo('schemas', ERROR_NAME)) }
  return refTo('responses', name)
}
