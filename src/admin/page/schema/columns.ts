import type { ResourceInfo, WireItem } from '../../protocol.js'
import { type Field, fieldsOf, type Shape } from './shapes.js'
import { own, valueAt } from './values.js'

export interface Column {
  readonly path: string
  readonly segments: readonly string[]
  readonly shape: Shape
  readonly optional: boolean
  /** The resource whose ids it holds. */
  readonly reference?: string
}

const MOST_BY_DEFAULT = 8
const TITLE = /(?:^|\.)(?:name|title|label|subject|email)$/i

const known = new WeakMap<ResourceInfo, Column[]>()

/** Every field, with those of nested objects spread out. */
export function columnsOf(resource: ResourceInfo): Column[] {
  const spread = (fields: readonly Field[], above: readonly string[]): Column[] =>
    fields.flatMap(({ key, shape, optional }) => {
      const segments = [...above, key]
      const path = segments.join('.')
      if (shape.kind === 'object') return spread(shape.fields, segments)
      return path === '_etag'
        ? []
        : { path, segments, shape, optional, reference: own(resource.references, path) }
    })
  const columns = known.get(resource) ?? spread(fieldsOf(resource.schema), [])
  known.set(resource, columns)
  return columns
}

export function columnAt(resource: ResourceInfo, path: string): Column | undefined {
  return columnsOf(resource).find((column) => column.path === path)
}

/** Where not all fit, the indexed and the required come first. The id always shows, since it opens the item. */
export function shownColumns(resource: ResourceInfo, chosen: readonly string[] | undefined): Column[] {
  const all = columnsOf(resource)
  const indexed = [...resource.sortable, ...resource.filterable.map(({ path }) => path)]
  const rank = ({ path, shape, optional }: Column): number => {
    if (TITLE.test(path)) return 0
    if (path === 'created' || shape.kind === 'json') return 5
    if (path === 'updated') return 4
    return indexed.includes(path) ? 1 : optional ? 3 : 2
  }
  const best = all.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_BY_DEFAULT)
  return all.filter(
    (column) => column.path === 'id' || (chosen?.includes(column.path) ?? best.includes(column)),
  )
}

/** What a person would call the item, if it has a field such as `name`. */
export function titleOf(resource: ResourceInfo, item: WireItem): string | undefined {
  return columnsOf(resource)
    .filter(({ path }) => TITLE.test(path))
    .map(({ segments }) => valueAt(item, segments))
    .find((value): value is string => typeof value === 'string' && value.trim() !== '')
}
