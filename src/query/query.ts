/** Checks a query against a model. */
import { LIMITS } from '../limits.js'
import type { Model } from '../schema/model.js'
import { checkOptions } from '../schema/names.js'
import { type Condition, EVERYTHING } from './conditions.js'
import { refuseQuery } from './filter/operands.js'
import { parseFilter } from './filter/parse.js'
import { type Order, type Position, parseCursor, parseSort } from './order.js'
import { type Projection, parseFields } from './projection.js'

export interface ParsedQuery {
  readonly where: Condition
  readonly order: Order
  /** Undefined for the whole item. */
  readonly projection: Projection | undefined
  readonly limit: number
  readonly offset: number
  readonly after: Position | undefined
  readonly total: boolean
}

/** What one call of the handler accepts. */
export interface QueryRules {
  readonly call: string
  readonly keys: readonly string[]
  readonly defaultLimit: number
  readonly maxLimit: number
}

const UNLIMITED = Number.MAX_SAFE_INTEGER
const KEYS = ['filter', 'sort', 'fields', 'limit', 'offset', 'after', 'total']

export const FIND: QueryRules = { call: 'find', keys: KEYS, defaultLimit: 100, maxLimit: LIMITS.pageItems }
export const ITERATE: QueryRules = {
  call: 'iterate',
  keys: KEYS,
  defaultLimit: UNLIMITED,
  maxLimit: UNLIMITED,
}
export const CLEAR: QueryRules = { ...ITERATE, call: 'clear', keys: ['filter', 'sort', 'limit', 'offset'] }

function countOf(name: string, value: unknown, most: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0 && (value as number) <= most)
    return value as number
  return refuseQuery(
    name,
    `must be a whole number ${most === UNLIMITED ? 'of 0 or more' : `from 0 to ${most}`}`,
  )
}

export function parseQuery(model: Model, query: unknown, rules: QueryRules): ParsedQuery {
  checkOptions('invalid_query', rules.call, query, rules.keys)
  const { filter, sort = [], fields, limit = rules.defaultLimit, offset = 0, after, total = false } = query
  if (typeof total !== 'boolean') refuseQuery('total', 'must be true or false')
  const order = parseSort(model, sort)
  return {
    where: filter === undefined ? EVERYTHING : parseFilter(model, filter),
    order,
    projection: fields === undefined ? undefined : parseFields(model, fields),
    limit: countOf('limit', limit, rules.maxLimit),
    offset: countOf('offset', offset, UNLIMITED),
    after: after === undefined || after === null ? undefined : parseCursor(model, order, after),
    total,
  }
}
