/**
 * The cursors of `next` and `after`. Clients keep them, so every release must accept those of the earlier ones. A
 * cursor is base64url of a JSON list, with a label and then one text for each sort column. Numbers and dates are
 * written in decimal.
 */

import type { Model } from '../schema/model/model.js'
import { refuseQuery } from './filter/operands.js'
import type { SortColumn, SortOrder, SortPosition } from './order.js'
import { sortTypeOf } from './order.js'
import { NULL, numberOfTerm, numberTerm, TYPE_PREFIX } from './values/terms.js'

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
