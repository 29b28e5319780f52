import type { HTTPException } from 'hono/http-exception'

/**
 * An application in CommonJS, or with its own version of Hono, has another class of that name. So this goes by the
 * shape, as Hono's error handler does.
 */
export function isHTTPException(error: unknown): error is HTTPException {
  if (!(error instanceof Error)) return false
  const { getResponse, status } = error as Partial<HTTPException>
  return typeof getResponse === 'function' && typeof status === 'number'
}
