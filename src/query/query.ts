/** Parses a query against a model. Everything after this works from the result, so a query is parsed once. */

import { refuseQuery } from '../errors.js'
import { LIMITS } from '../limits.js'
import { ID_FIELD, type Model } from '../schema/model/model.js'
import { checkOptions } from '../schema/names.js'
import { isDoc } from '../schema/values/documents.js'
import { type Condition, EVERYTHING } from './conditions.js'
import { parseFilter } from './filter/parse.js'
import { parseCursor, parseSort, type SortOrder, type SortPosition } from './order.js'
import { type Projection, parseFields } from './projection.js'

export interface ParsedQuery {
  readonly where: Condition
  readonly order: SortOrder
  /** Undefined for the whole item. */
  readonly projection: Projection | undefined
  readonly limit: number
  readonly offset: number
  readonly after: SortPosition | undefined
  readonly total: boolean
}

/** What one call of the handler accepts. */
export interface QueryLimits {
  readonly call: string
  readonly keys: readonly string[]
  readonly defaultLimit: number
  readonly maxLimit: number
}

export const UNLIMITED = Number.MAX_SAFE_INTEGER
const KEYS = ['filter', 'sort', 'fields', 'limit', 'offset', 'after', 'total']

export const FIND: QueryLimits = { call: 'find', keys: KEYS, defaultLimit: 100, maxLimit: LIMITS.pageItems }
export const ITERATE: QueryLimits = {
  call: 'iterate',
  keys: KEYS,
  defaultLimit: UNLIMITED,
  maxLimit: UNLIMITED,
}
const CLEAR: QueryLimits = { ...ITERATE, call: 'clear', keys: ['filter', 'sort', 'limit', 'offset'] }

function countOf(name: string, value: unknown, most: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0 && (value as number) <= most)
    return value as number
  const message = `must be a whole number ${most === UNLIMITED ? 'of 0 or more' : `from 0 to ${most}`}`
  return refuseQuery(name, message)
}

export function parseOptionalFilter(model: Model, filter: unknown): Condition {
  return filter === undefined ? EVERYTHING : parseFilter(model, filter)
}

export function parseQuery(model: Model, query: unknown, limits: QueryLimits): ParsedQuery {
  checkOptions('invalid_query', limits.call, query, limits.keys)
  const { filter, sort = [], fields, limit = limits.defaultLimit, offset = 0, after, total = false } = query
  if (typeof total !== 'boolean') refuseQuery('total', 'must be true or false')
  const order = parseSort(model, sort)
  return {
    where: parseOptionalFilter(model, filter),
    order,
    projection: fields === undefined ? undefined : parseFields(model, fields),
    limit: countOf('limit', limit, limits.maxLimit),
    offset: countOf('offset', offset, UNLIMITED),
    after: after === undefined || after === null ? undefined : parseCursor(model, order, after),
    total,
  }
}

export function parseClearQuery(model: Model, query: unknown): ParsedQuery {
  const parsed = parseQuery(model, query ?? {}, CLEAR)
  if (isDoc(query) && query.filter !== undefined) return parsed
  return refuseQuery('filter', 'is required; to delete every item, pass filter: {}')
}

const ID_ORDER: SortOrder = [{ field: ID_FIELD, descending: false }]

/**
 * A query for all the matches of a condition, as whole items in the order of their ids, unless `changes` say otherwise.
 */
export function queryOf(where: Condition, changes?: Partial<ParsedQuery>): ParsedQuery {
  return {
    where,
    order: ID_ORDER,
    projection: undefined,
    limit: UNLIMITED,
    offset: 0,
    after: undefined,
    total: false,
    ...changes,
  }
}
