import type { ContentfulStatusCode } from 'hono/utils/http-status'

export type HeaderValues = Record<string, string>

/** A failure that only HTTP knows. What the store could also say is a `ResourceError`. */
export class Refusal extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    readonly error: string,
    message: string,
    readonly headers: HeaderValues = {},
  ) {
    super(message)
  }
}
