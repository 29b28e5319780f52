/** The failures that only HTTP knows. */

import type { ContentfulStatusCode } from 'hono/utils/http-status'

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
