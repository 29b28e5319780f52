/** Reads the URL as it was sent. Hono's decoded path cannot tell a broken escape from a literal `%`. */
import type { Context } from 'hono'
import type { Settings } from '../options.js'
import { Refusal } from '../refusal.js'

export interface Target {
  /** Still percent-encoded, and without a trailing slash. */
  readonly path: string
  /** Without the `?`. */
  readonly query: string
  readonly trailingSlash: boolean
  /** The URL ends in `/` or `?`, as one does whose id or query was an empty string. */
  readonly dangling: boolean
  /** Empty at a collection. */
  readonly id: string
  /** The name of one of the item's files; elsewhere empty. */
  readonly file: string
  /** Outermost first. */
  readonly parentIds: readonly string[]
}

const URL_PARTS = /^(?:[^:/]+:\/\/[^/]*)?([^?#]*)(?:\?([^#]*))?/

function decodeId(segment = ''): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    throw new Refusal(400, 'malformed_request', 'the id is not percent-encoded UTF-8; write "%" as "%25"')
  }
}

/** Ids are counted from the end, since the mount path may have any length. `named`: a file's name ends it. */
export function parseTarget(url: string, parents = 0, item = false, named = false): Target {
  const [, whole = '', query] = URL_PARTS.exec(url) ?? []
  const trailingSlash = whole.endsWith('/')
  const path = trailingSlash ? whole.slice(0, -1) : whole
  const segments = item || parents > 0 ? path.split('/') : []
  const file = named ? decodeId(segments.splice(-2)[1]) : ''
  const id = item ? decodeId(segments.pop()) : ''
  const parentIds: string[] = []
  for (let up = parents; up > 0; up--) parentIds.push(decodeId(segments.at(-2 * up)))
  const dangling = trailingSlash || (query !== undefined && !/[^&]/.test(query))
  return { path, query: query ?? '', trailingSlash, dangling, id, file, parentIds }
}

/** The path as the client sent it, if that is known. */
function wholePath(c: Context, settings: Settings, path: string): string | undefined {
  // Express takes the mount path off Node's request, and keeps the original. `app.mount` changes only its copy.
  const { originalUrl, url } = c.env?.incoming ?? {}
  if (typeof originalUrl === 'string') return parseTarget(originalUrl).path
  const sent = typeof url === 'string' ? parseTarget(url).path : undefined
  if (sent?.endsWith(path)) return sent
  return settings.handedOver.has(c.req.raw) ? undefined : path
}

/** A reference to the request's own path: absolute where the whole path is known, and otherwise relative. */
export function selfLink(c: Context, settings: Settings, { path, trailingSlash }: Target): string {
  const whole = settings.relativeLinks ? undefined : wholePath(c, settings, path)
  // Two slashes would begin the name of a host.
  if (whole !== undefined && /^\/[^/\\]/.test(whole)) return whole
  return `${trailingSlash ? '..' : '.'}${path.slice(path.lastIndexOf('/'))}`
}

/** The same list from a cursor or an offset on. Either already stands past `page` and `skip`. */
export function nextQuery({ query }: Target, from: string | number): string {
  const parameters = new URLSearchParams(query)
  parameters.delete('page')
  parameters.delete('skip')
  parameters.set(typeof from === 'string' ? 'after' : 'skip', String(from))
  return parameters.toString()
}
