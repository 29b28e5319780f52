/** Sort orders, and the position of an item in one. */

import type { Field } from '../schema/model/fields.js'
import { ID_FIELD, type Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { type Doc, kindOf } from '../schema/values/documents.js'
import { refuseQuery } from './filter/operands.js'
import { compareText, isValueTerm, NULL, TYPE_PREFIX, termsAt } from './values/terms.js'

export interface SortColumn {
  readonly field: Field
  readonly descending: boolean
}

/** Always ends with `id`, so no two items tie. */
export type SortOrder = readonly SortColumn[]

/** A position in an order: a term for each column, and last the id. */
export type SortPosition = readonly string[]

export function parseSort(model: Model, sort: unknown): SortOrder {
  const keys = typeof sort === 'string' ? sort.split(',').map((key) => key.trim()) : sort
  if (!Array.isArray(keys))
    refuseQuery('sort', `must be like ['-age', 'name'] or '-age,name', not ${kindOf(sort)}`)
  const columns: SortColumn[] = []
  for (const key of sort === '' ? [] : keys) {
    if (typeof key !== 'string' || key === '')
      refuseQuery('sort', 'must hold paths, each with an optional "-"')
    const path = key.replace(/^-/, '')
    const field = model.sortable.get(path)
    if (!field)
      refuseQuery(
        path,
        `is not sortable, as the definition does not list it; ${suggest(path, model.sortable.keys())}`,
      )
    if (columns.some((column) => column.field === field)) refuseQuery(path, 'is in the sort twice')
    columns.push({ field, descending: key !== path })
  }
  columns.push({ field: ID_FIELD, descending: columns.at(-1)?.descending ?? false })
  return columns.slice(0, columns.findIndex((column) => column.field === ID_FIELD) + 1)
}

/** What a path is sorted as. A path with values of several types is sorted by their terms, as `text` is. */
export function sortTypeOf(field: Field): 'id' | 'number' | 'date' | 'text' {
  if (field === ID_FIELD) return 'id'
  if (
    field.collation === 'instant' &&
    [...field.types].every((type) => type === 'string' || type === 'date')
  ) {
    return 'date'
  }
  const [type] = field.types
  return field.types.size === 1 && (type === 'number' || type === 'date') ? type : 'text'
}

/** The term that a path is sorted by, given its terms. Without exactly one value of its type, it sorts first. */
export function sortTermOf(type: string, terms: readonly string[]): string {
  const term = terms.length === 1 && isValueTerm(terms[0] as string) ? (terms[0] as string) : NULL
  return (type !== 'number' && type !== 'date') || term.startsWith(TYPE_PREFIX[type]) ? term : NULL
}

/** The item needs only the paths of the order. */
export function positionOf(order: SortOrder, item: Doc): SortPosition {
  return order.map(({ field }) =>
    field === ID_FIELD ? (item.id as string) : sortTermOf(sortTypeOf(field), termsAt(item, field)),
  )
}

export function comparePositions(order: SortOrder, a: SortPosition, b: SortPosition): number {
  const at = a.findIndex((term, i) => term !== b[i])
  if (at < 0) return 0
  const difference = compareText(a[at] as string, b[at] as string)
  return order[at]?.descending ? -difference : difference
}
