/** The failures that only HTTP knows, and how every failure becomes a response. */

import type { Context } from 'hono'
import type { HTTPException } from 'hono/http-exception'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { type ErrorCode, NotSentError, ResourceError } from '../errors.js'
import { MAX_PROBLEMS } from '../schema/zod/guarded.js'
import type { HttpSettings } from './options.js'

export type HeaderValues = Record<string, string>

/** A failure that the store could also report is a `ResourceError` instead. */
export class HttpError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    readonly error: string,
    message: string,
    readonly headers: HeaderValues = {},
  ) {
    super(message)
  }
}

export function methodNotAllowed(reason: string, allowed: readonly string[]): HttpError {
  const Allow = allowed.join(', ')
  return new HttpError(405, 'method_not_allowed', `${reason}; use one of ${Allow}`, { Allow })
}

export function malformedRequest(message: string): HttpError {
  return new HttpError(400, 'malformed_request', message)
}

export function unsupportedMedia(message: string, headers?: HeaderValues): HttpError {
  return new HttpError(415, 'unsupported_media_type', message, headers)
}

type Issues = NonNullable<ResourceError['issues']>

interface FailureBody {
  readonly code: number
  readonly error: string
  readonly message: string
  readonly issues: Issues | undefined
  readonly outcomeUnknown: true | undefined
}

const STATUS: Record<ErrorCode, ContentfulStatusCode> = {
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  etag_mismatch: 412,
  invalid_item: 422,
  invalid_query: 422,
  reference_violation: 422,
  limit_exceeded: 422,
  cursor_expired: 422,
  invalid_definition: 500,
  unsupported: 500,
  index_not_ready: 503,
  unavailable: 503,
  timeout: 504,
  out_of_memory: 507,
}

/** The store's own messages for these codes are for the operator, since they can name the server and its settings. */
const PUBLIC_MESSAGE: Partial<Record<ErrorCode, string>> = {
  index_not_ready: 'an index that this request needs is not built yet; try again later',
  unavailable: 'the database is unavailable; try again later',
  timeout: 'the database did not answer in time; try again later',
  out_of_memory: 'the database is full, and nothing was written',
}

const OUTCOME_UNKNOWN =
  'the database did not answer, so the write may have been applied; read before retrying'
const FULL_HALFWAY = 'the database is full, and the write may have been applied in part; read before retrying'
const BUSY = 'the server is too busy to take this request; try again later'
const RETRY_AFTER = { 'Retry-After': '1' }

/**
 * An application in CommonJS, or with its own version of Hono, has another class of that name. So this goes by the
 * shape, as Hono's error handler does.
 */
export function isHTTPException(error: unknown): error is HTTPException {
  if (!(error instanceof Error)) return false
  const { getResponse, status } = error as Partial<HTTPException>
  return typeof getResponse === 'function' && typeof status === 'number'
}

function httpErrorOf(error: unknown): HttpError {
  if (error instanceof HttpError) return error
  if (error instanceof NotSentError) return new HttpError(503, 'unavailable', BUSY, RETRY_AFTER)
  if (!(error instanceof ResourceError) || (STATUS[error.code] ?? 500) === 500) {
    return new HttpError(500, 'internal', 'the server could not handle the request')
  }
  const { code } = error
  const status = code === 'reference_violation' && !error.issues ? 409 : STATUS[code]
  const unknown = code === 'out_of_memory' ? FULL_HALFWAY : OUTCOME_UNKNOWN
  const message = error.outcomeUnknown ? unknown : (PUBLIC_MESSAGE[code] ?? error.message)
  return new HttpError(status, code, message, status === 503 ? RETRY_AFTER : {})
}

function firstIssues(issues: Issues): Issues {
  return Object.fromEntries(Object.entries(issues).slice(0, MAX_PROBLEMS))
}

function report(c: Context, cause: unknown, settings: HttpSettings, failure: HttpError): FailureBody {
  const { status, error, message } = failure
  // A client that went away is no fault of the server's.
  if (status >= 500 && !(status === 504 && c.req.raw.signal.aborted)) settings.onError(cause, c)
  const known = cause instanceof ResourceError ? cause : undefined
  const issues = status < 500 && known?.issues ? firstIssues(known.issues) : undefined
  return { code: status, error, message, issues, outcomeUnknown: known?.outcomeUnknown || undefined }
}

export function failureReply(c: Context, cause: unknown, settings: HttpSettings): Response {
  // The application threw it to choose the response, so it belongs to the application's error handler.
  if (isHTTPException(cause)) throw cause
  const httpError = httpErrorOf(cause)
  return c.json(report(c, cause, settings, httpError), httpError.status, httpError.headers)
}

/** For a response that has begun, so that its status can no longer be changed. */
export function lateFailure(c: Context, cause: unknown, settings: HttpSettings): FailureBody {
  const chosen = isHTTPException(cause) && cause.status < 500
  const httpError = chosen ? new HttpError(cause.status, 'refused', cause.message) : httpErrorOf(cause)
  return report(c, cause, settings, httpError)
}
