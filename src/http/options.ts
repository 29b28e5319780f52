/** Checks the options that every router takes: `cors`, `maxBodyBytes` and `onError`. */

import type { Context, MiddlewareHandler } from 'hono'
import { cors } from 'hono/cors'
import { refuseDefinition } from '../errors.js'
import { checkOptions } from '../schema/names.js'

/** The options of Hono's `cors`. */
export type CorsOptions = Partial<NonNullable<Parameters<typeof cors>[0]>>

const CORS_OPTIONS = ['origin', 'allowMethods', 'allowHeaders', 'maxAge', 'credentials', 'exposeHeaders']
/** A browser hides these from a script of another origin unless they are listed. */
const EXPOSED = [
  ...['ETag', 'Link', 'Location', 'Content-Location', 'X-Total', 'X-Offset', 'X-Fields-Error'],
  ...['Allow', 'Allow-Patch', 'Accept-Patch', 'Preference-Applied', 'Retry-After'],
  ...['Accept-Ranges', 'Content-Range', 'Content-Disposition'],
]

function corsOf(given: CorsOptions | boolean = false): MiddlewareHandler | undefined {
  if (given === false) return undefined
  const options: CorsOptions = given === true ? {} : given
  checkOptions('invalid_definition', 'cors', options as unknown, CORS_OPTIONS)
  // `origin: undefined`, as from a missing environment variable, must not open the API to every site.
  const origin = Object.hasOwn(options, 'origin') ? options.origin : '*'
  if (!origin || (options.credentials && origin === '*')) {
    refuseDefinition('cors.origin', 'must name the sites that may call the API')
  }
  // Without a list Hono allows any header. With one, it must hold what a browser adds to resume a stream.
  const allowHeaders = options.allowHeaders?.length ? [...options.allowHeaders, 'Last-Event-ID'] : []
  const exposeHeaders = [...EXPOSED, ...(options.exposeHeaders ?? [])]
  const answer = cors({ ...options, origin, allowHeaders, exposeHeaders })
  // Hono answers every OPTIONS itself, but only a preflight is its to answer.
  return (c, next) =>
    c.req.method === 'OPTIONS' && !c.req.header('Access-Control-Request-Method') ? next() : answer(c, next)
}

export interface HttpSettings {
  readonly cors: MiddlewareHandler | undefined
  readonly maxBodyBytes: number
  readonly onError: (error: unknown, c: Context) => void
}

interface HttpOptions {
  readonly cors?: CorsOptions | boolean | undefined
  readonly maxBodyBytes?: number | undefined
  readonly onError?: HttpSettings['onError'] | undefined
}

export const DEFAULT_BODY_BYTES: number = 1024 * 1024

export function wholeOption(path: string, value: unknown, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= most) return value
  const range = most === Number.MAX_SAFE_INTEGER ? 'of 1 or more' : `from 1 to ${most}`
  return refuseDefinition(path, `must be a whole number ${range}`)
}

export function parseHttpOptions(options: HttpOptions): HttpSettings {
  const { maxBodyBytes = DEFAULT_BODY_BYTES, onError = (error) => console.error(error) } = options
  if (typeof onError !== 'function') refuseDefinition('onError', 'must be a function')
  return {
    cors: corsOf(options.cors),
    maxBodyBytes: wholeOption('maxBodyBytes', maxBodyBytes, Number.MAX_SAFE_INTEGER),
    onError,
  }
}
