/** The options that every router takes, and what a request passes on to the service. */

import type { Context, MiddlewareHandler } from 'hono'
import { refuseDefinition } from '../errors.js'
import type { SessionOptions } from '../service/session.js'
import type { CorsOptions } from './cors.js'
import { corsOf } from './cors.js'

export interface HttpSettings {
  readonly cors: MiddlewareHandler | undefined
  readonly maxBodyBytes: number
  readonly onError: (error: unknown, c: Context) => void
}

interface HttpOptions {
  readonly cors: CorsOptions | boolean
  readonly maxBodyBytes: number
  readonly onError: HttpSettings['onError'] | undefined
}

export function wholeOption(path: string, value: unknown, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= most) return value
  const range = most === Number.MAX_SAFE_INTEGER ? 'of 1 or more' : `from 1 to ${most}`
  return refuseDefinition(path, `must be a whole number ${range}`)
}

export function parseHttpOptions({
  cors,
  maxBodyBytes,
  onError = (error) => console.error(error),
}: HttpOptions): HttpSettings {
  if (typeof onError !== 'function') refuseDefinition('onError', 'must be a function')
  return {
    cors: corsOf(cors),
    maxBodyBytes: wholeOption('maxBodyBytes', maxBodyBytes, Number.MAX_SAFE_INTEGER),
    onError,
  }
}

export function sessionOptionsOf({ req }: Context): SessionOptions {
  return { signal: req.raw.signal, fromPrimary: req.method !== 'GET' && req.method !== 'HEAD' }
}
