/** The URLs in `Location` and `Link`. */

import type { Context } from 'hono'
import type { RequestUrl } from '../../http/url.js'
import { parseUrl } from '../../http/url.js'
import type { RestSettings } from '../options.js'

/** The path as the client sent it, if that is known. */
function wholePath(c: Context, settings: RestSettings, path: string): string | undefined {
  // Express takes the mount path off Node's request, and keeps the original. `app.mount` changes only its copy.
  const { originalUrl, url } = c.env?.incoming ?? {}
  if (typeof originalUrl === 'string') return parseUrl(originalUrl).path
  const sent = typeof url === 'string' ? parseUrl(url).path : undefined
  if (sent?.endsWith(path)) return sent
  return settings.handedOver.has(c.req.raw) ? undefined : path
}

/** A reference to the request's own path: absolute where the whole path is known, and otherwise relative. */
export function selfLink(c: Context, settings: RestSettings, { path, trailingSlash }: RequestUrl): string {
  const whole = settings.relativeLinks ? undefined : wholePath(c, settings, path)
  // Two slashes would begin the name of a host.
  if (whole !== undefined && /^\/[^/\\]/.test(whole)) return whole
  return `${trailingSlash ? '..' : '.'}${path.slice(path.lastIndexOf('/'))}`
}

/** The query of the next page, from a cursor or an offset. Either one already includes `page` and `skip`. */
export function nextQuery({ query }: RequestUrl, from: string | number): string {
  const parameters = new URLSearchParams(query)
  parameters.delete('page')
  parameters.delete('skip')
  parameters.set(typeof from === 'string' ? 'after' : 'skip', String(from))
  return parameters.toString()
}
