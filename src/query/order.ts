/**
 * Sort orders, the position of an item in one, and the cursors of `next` and `after`, which hold a position.
 *
 * Clients keep cursors, so every release must accept those of the earlier ones. A cursor is base64url of a JSON list,
 * with a label and then one text for each sort column. Numbers and dates are written in decimal.
 */

import { refuseQuery } from '../errors.js'
import type { Field } from '../schema/model/fields.js'
import { ID_FIELD, type Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { type Doc, kindOf } from '../schema/values/documents.js'
import {
  compareText,
  isValueTerm,
  NULL,
  numberOfTerm,
  numberTerm,
  TYPE_PREFIX,
  termsAt,
} from './values/terms.js'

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

/** Stands for a missing number or date. */
const NO_NUMBER = '-inf'
const DECIMAL = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/
const MALFORMED = 'is not a cursor; pass the `next` of a page unchanged'

/** Ties a cursor to its resource and order. */
function labelOf(model: Model, order: SortOrder): string {
  const columns = order.map(({ field, descending }) => {
    return `${descending ? '-' : ''}${field.path}${field.collation === 'folded' ? '~' : ''}`
  })
  return `${model.name}:${columns}`
}

/** The type prefix of a column's terms, if those are numbers or dates. */
function numberPrefixOf({ field }: SortColumn): string | undefined {
  const type = sortTypeOf(field)
  return type === 'number' || type === 'date' ? TYPE_PREFIX[type] : undefined
}

export function encodeCursor(model: Model, order: SortOrder, position: SortPosition): string {
  const texts = position.map((term, i) => {
    if (!numberPrefixOf(order[i] as SortColumn)) return term
    return term === NULL ? NO_NUMBER : String(numberOfTerm(term))
  })
  return Buffer.from(JSON.stringify([labelOf(model, order), ...texts])).toString('base64url')
}

function decode(cursor: unknown): unknown {
  try {
    return typeof cursor === 'string' ? JSON.parse(Buffer.from(cursor, 'base64url').toString()) : undefined
  } catch {
    return undefined
  }
}

export function parseCursor(model: Model, order: SortOrder, cursor: unknown): SortPosition {
  const parts = decode(cursor)
  if (!Array.isArray(parts) || !parts.every((part) => typeof part === 'string' && part.isWellFormed())) {
    refuseQuery('after', MALFORMED)
  }
  const [label, ...texts] = parts as string[]
  if (label !== labelOf(model, order))
    refuseQuery('after', 'belongs to another resource or sort; start from the first page')
  if (texts.length !== order.length) refuseQuery('after', MALFORMED)
  return texts.map((text, i) => {
    const prefix = numberPrefixOf(order[i] as SortColumn)
    if (!prefix) return text
    if (text === NO_NUMBER) return NULL
    if (!DECIMAL.test(text) || !Number.isFinite(Number(text))) refuseQuery('after', MALFORMED)
    return numberTerm(prefix, Number(text))
  })
}
