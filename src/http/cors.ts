/** Checks the `cors` option, and makes Hono's middleware from it. */

import type { MiddlewareHandler } from 'hono'
import { cors } from 'hono/cors'
import { errorAt } from '../errors.js'
import { checkOptions } from '../schema/names.js'

/** The options of Hono's `cors`. */
export type CorsOptions = Partial<NonNullable<Parameters<typeof cors>[0]>>

const OPTIONS = ['origin', 'allowMethods', 'allowHeaders', 'maxAge', 'credentials', 'exposeHeaders']
/** A browser hides these from a script of another origin unless they are listed. */
const EXPOSED = [
  ...['ETag', 'Link', 'Location', 'Content-Location', 'X-Total', 'X-Offset', 'X-Fields-Error'],
  ...['Allow', 'Allow-Patch', 'Accept-Patch', 'Preference-Applied', 'Retry-After'],
  ...['Accept-Ranges', 'Content-Range', 'Content-Disposition'],
]

export function corsOf(given: CorsOptions | boolean): MiddlewareHandler | undefined {
  if (given === false) return undefined
  const options: CorsOptions = given === true ? {} : given
  checkOptions('invalid_definition', 'cors', options as unknown, OPTIONS)
  // `origin: undefined`, as from a missing environment variable, must not open the API to every site.
  const origin = Object.hasOwn(options, 'origin') ? options.origin : '*'
  if (!origin || (options.credentials && origin === '*')) {
    throw errorAt('invalid_definition', 'cors.origin', 'must name the sites that may call the API')
  }
  // Without a list Hono allows any header. With one, it must hold what a browser adds to resume a stream.
  const allowHeaders = options.allowHeaders?.length ? [...options.allowHeaders, 'Last-Event-ID'] : []
  const exposeHeaders = [...EXPOSED, ...(options.exposeHeaders ?? [])]
  const answer = cors({ ...options, origin, allowHeaders, exposeHeaders })
  // Hono answers every OPTIONS itself, but only a preflight is its to answer.
  return (c, next) =>
    c.req.method === 'OPTIONS' && !c.req.header('Access-Control-Request-Method') ? next() : answer(c, next)
}
