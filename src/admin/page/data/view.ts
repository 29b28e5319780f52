/** What the page shows, and its spelling after the `#` of the URL. */
import type { Filter, ListParameters, Sort } from '../../protocol.js'
import { isObject } from '../schema/values.js'

export interface View {
  readonly resource: string
  readonly search: string
  /** From a path to its operators. */
  readonly filter: Filter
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

function filterIn(text: string | null): Filter {
  try {
    const filter: unknown = JSON.parse(text ?? '{}')
    return isObject(filter) ? filter : {}
  } catch {
    return {}
  }
}

export function parseView(hash: string): View {
  const [, resource = '', query] = /^#?\/?([^?]*)\??(.*)$/s.exec(hash) ?? []
  const parameters = new URLSearchParams(query)
  const list = (name: string) => parameters.get(name)?.split(',').filter(Boolean)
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
    sort: view.sort?.join() || undefined,
    page: page > 1 ? page : undefined,
    size: size === DEFAULT_SIZE ? undefined : size,
    columns: view.columns?.join(),
    facets: view.facets?.join(),
    indices: view.indices ? 1 : undefined,
    item: view.item,
    new: view.creating ? 1 : undefined,
  }
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(parameters)) if (value !== undefined) query.set(name, `${value}`)
  return `#/${view.resource}?${query}`.replace(/\?$/, '')
}

export function filterOf({ filter, search }: Pick<View, 'filter' | 'search'>): Filter {
  return search.trim() ? { ...filter, $text: search } : filter
}

export function sortOf({ sort }: View): Sort | undefined {
  const pairs = sort.flatMap((key) => (key.startsWith('-') ? [key.slice(1), 'DESC'] : [key, 'ASC']))
  return pairs.length > 0 ? (pairs as Sort) : undefined
}

export function listParametersOf(view: View): ListParameters {
  const first = (view.page - 1) * view.size
  return { filter: filterOf(view), sort: sortOf(view), range: [first, first + view.size - 1] }
}
