/** What the page shows, and its spelling after the `#` of the URL. */
import type { ListParameters, WireFilter, WireSort } from '../../protocol.js'
import { isObject } from '../schema/values.js'

export interface View {
  readonly resource: string
  readonly search: string
  /** From a path to its operators. */
  readonly filter: WireFilter
  /** Paths, with `-` for descending. */
  readonly sort: readonly string[]
  readonly page: number
  readonly size: number
  /** Undefined for the default choice, as are `facets`. */
  readonly columns?: readonly string[]
  readonly facets?: readonly string[]
  readonly indices: boolean
  /** The id of the open item. */
  readonly item?: string
  readonly creating: boolean
}

export const PAGE_SIZES = [10, 25, 50, 100, 250]
const DEFAULT_SIZE = 25

function filterIn(text: string | null): WireFilter {
  try {
    const filter: unknown = JSON.parse(text ?? '{}')
    return isObject(filter) ? filter : {}
  } catch {
    return {}
  }
}

/** A field's name may hold the comma that parts a list. */
function listText(paths: readonly string[] | undefined): string | undefined {
  return paths?.map((path) => path.replace(/[%,]/g, encodeURIComponent)).join()
}

function listIn(text: string | null): string[] | undefined {
  return text
    ?.split(',')
    .filter(Boolean)
    .map((path) => path.replace(/%25|%2C/g, decodeURIComponent))
}

export function parseView(hash: string): View {
  const [, resource = '', query] = /^#?\/?([^?]*)\??(.*)$/s.exec(hash) ?? []
  const parameters = new URLSearchParams(query)
  const list = (name: string) => listIn(parameters.get(name))
  const page = Number(parameters.get('page'))
  const size = Number(parameters.get('size'))
  return {
    resource,
    search: parameters.get('q') ?? '',
    filter: filterIn(parameters.get('filter')),
    sort: list('sort') ?? [],
    page: Number.isSafeInteger(page) && page > 0 ? page : 1,
    size: PAGE_SIZES.includes(size) ? size : DEFAULT_SIZE,
    columns: list('columns'),
    facets: list('facets'),
    indices: parameters.has('indices'),
    item: parameters.get('item') || undefined,
    creating: parameters.has('new'),
  }
}

/** What `view` leaves out has its default. */
export function hrefOf(view: Partial<View> & { resource: string }): string {
  const { filter = {}, page = 1, size = DEFAULT_SIZE } = view
  const parameters = {
    q: view.search || undefined,
    filter: Object.keys(filter).length > 0 ? JSON.stringify(filter) : undefined,
    sort: listText(view.sort) || undefined,
    page: page > 1 ? page : undefined,
    size: size === DEFAULT_SIZE ? undefined : size,
    columns: listText(view.columns),
    facets: listText(view.facets),
    indices: view.indices ? 1 : undefined,
    item: view.item,
    new: view.creating ? 1 : undefined,
  }
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(parameters)) if (value !== undefined) query.set(name, `${value}`)
  return `#/${view.resource}?${query}`.replace(/\?$/, '')
}

/** In a bare list null means what the counts call "no value", which unlike in `$in` takes in an empty array. */
function asCounted(operators: unknown): unknown {
  const values = isObject(operators) && Object.keys(operators).length === 1 && operators.$in
  return Array.isArray(values) && values.includes(null) ? values : operators
}

export function filterOf({ filter, search }: Pick<View, 'filter' | 'search'>): WireFilter {
  const sent = Object.fromEntries(Object.entries(filter).map(([path, given]) => [path, asCounted(given)]))
  return search.trim() ? { ...sent, $text: search } : sent
}

export function sortOf({ sort }: View): WireSort | undefined {
  const pairs = sort.flatMap((key) => (key.startsWith('-') ? [key.slice(1), 'DESC'] : [key, 'ASC']))
  return pairs.length > 0 ? (pairs as WireSort) : undefined
}

export function listParametersOf(view: View): ListParameters {
  const first = (view.page - 1) * view.size
  return { filter: filterOf(view), sort: sortOf(view), range: [first, first + view.size - 1] }
}
