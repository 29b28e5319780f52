/** Reads the URL as it was sent. Hono's decoded path cannot tell a broken escape from a literal `%`. */

import { malformedRequest } from './failures.js'

export interface RequestUrl {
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
    throw malformedRequest('the id is not percent-encoded UTF-8; write "%" as "%25"')
  }
}

/** Ids are counted from the end, since the mount path may have any length. `named` means that a file's name comes last. */
export function parseUrl(url: string, parents = 0, item = false, named = false): RequestUrl {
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

/** Returns why no URL can name an item with this id, if none can. Clients resolve dots as path segments, escaped or not. */
export function urlIdProblem(id: unknown, aliases?: ReadonlyMap<unknown, unknown>): string | undefined {
  return id === '.' || id === '..' || aliases?.has(id)
    ? `cannot be "${id}", which no URL can name`
    : undefined
}
