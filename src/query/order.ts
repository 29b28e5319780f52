/** Sort orders, and cursors into them. */

import { orderedKind, sortKeyOf } from '../engine/format/indexes.js'
import { type Doc, kindOf } from '../schema/documents.js'
import type { Field } from '../schema/fields.js'
import { ID_FIELD, type Model } from '../schema/model.js'
import { suggest } from '../schema/names.js'
import { refuseQuery } from './filter/operands.js'
import { compareText, termsAt } from './values/terms.js'

export interface SortColumn {
  readonly field: Field
  readonly descending: boolean
}

/** Always ends with `id`, so no two items tie. */
export type Order = readonly SortColumn[]

/** A place in an order: for each column a score as Redis prints it, a term, or the id. */
export type Position = readonly string[]

const SCORE = /^(?:-inf|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)$/

export function parseSort(model: Model, sort: unknown): Order {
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

function isScored({ field }: SortColumn): boolean {
  return ['number', 'date'].includes(orderedKind(field))
}

/** Where an item stands. It needs only the paths of the order. */
export function positionOf(order: Order, item: Doc): Position {
  return order.map(({ field }) =>
    field === ID_FIELD ? (item.id as string) : sortKeyOf(orderedKind(field), termsAt(item, field)),
  )
}

function scoreOf(text: string): number {
  return text === '-inf' ? Number.NEGATIVE_INFINITY : Number(text)
}

export function comparatorOf(order: Order): (a: Position, b: Position) => number {
  const scored = order.map(isScored)
  return (a, b) => {
    const at = a.findIndex((key, i) => key !== b[i])
    if (at < 0) return 0
    const [x, y] = [a[at], b[at]] as [string, string]
    const difference = scored[at] ? scoreOf(x) - scoreOf(y) : compareText(x, y)
    return order[at]?.descending ? -difference : difference
  }
}

/** Ties a cursor to its resource and order. */
function labelOf(model: Model, order: Order): string {
  const columns = order.map(({ field, descending }) => {
    return `${descending ? '-' : ''}${field.path}${field.collation === 'folded' ? '~' : ''}`
  })
  return `${model.name}:${columns}`
}

export function encodeCursor(model: Model, order: Order, position: Position): string {
  return Buffer.from(JSON.stringify([labelOf(model, order), ...position])).toString('base64url')
}

function decode(cursor: unknown): unknown {
  try {
    return typeof cursor === 'string' ? JSON.parse(Buffer.from(cursor, 'base64url').toString()) : undefined
  } catch {
    return undefined
  }
}

export function parseCursor(model: Model, order: Order, cursor: unknown): Position {
  const parts = decode(cursor)
  const malformed = 'is not a cursor; pass the `next` of a page unchanged'
  if (!Array.isArray(parts) || !parts.every((part) => typeof part === 'string' && part.isWellFormed())) {
    refuseQuery('after', malformed)
  }
  const [label, ...position] = parts as string[]
  if (label !== labelOf(model, order))
    refuseQuery('after', 'belongs to another resource or sort; start from the first page')
  const fits = (key: string, i: number): boolean =>
    !isScored(order[i] as SortColumn) || key === '-inf' || (SCORE.test(key) && Number.isFinite(Number(key)))
  if (position.length !== order.length || !position.every(fits)) refuseQuery('after', malformed)
  return position
}
