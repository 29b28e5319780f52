/** Which methods each mode opens. */
import { methodNotAllowed } from '../http/failures.js'
import type { Model } from '../schema/model/model.js'

export const MODES = ['read', 'list', 'create', 'update', 'replace', 'delete', 'clear'] as const

export type Mode = (typeof MODES)[number]
export type RouteKind = 'collection' | 'item' | 'file'

export const DEFAULT_MODES: readonly Mode[] = MODES.filter((mode) => mode !== 'clear')

const OPENED_BY: Record<RouteKind | 'alias', Record<string, readonly Mode[]>> = {
  collection: { GET: ['list'], HEAD: ['list'], POST: ['create'], DELETE: ['clear'] },
  item: { GET: ['read'], HEAD: ['read'], PUT: ['create', 'replace'], PATCH: ['update'], DELETE: ['delete'] },
  file: { GET: ['read'], HEAD: ['read'], PUT: ['update'], DELETE: ['update'] },
  alias: { GET: ['list'], HEAD: ['list'] },
}

export function allowedMethods(place: RouteKind | 'alias', modes: ReadonlySet<Mode>): string[] {
  const opened = Object.entries(OPENED_BY[place]).filter(([, by]) => by.some((mode) => modes.has(mode)))
  return [...opened.map(([method]) => method), 'OPTIONS']
}

/** Where clients cannot choose ids, a PUT can only replace. */
export function itemModes(modes: ReadonlySet<Mode>, { readOnly }: Model): ReadonlySet<Mode> {
  return readOnly.includes('id') ? new Set([...modes].filter((mode) => mode !== 'create')) : modes
}

/** A PUT needs the mode `create` or `replace`, depending on whether the item exists. */
export function checkPutMode(modes: ReadonlySet<Mode>, needed: 'create' | 'replace'): void {
  if (modes.has(needed)) return
  const others = allowedMethods('item', modes).filter((method) => method !== 'PUT')
  throw methodNotAllowed(`this PUT would ${needed} the item, and the mode "${needed}" is off`, others)
}
