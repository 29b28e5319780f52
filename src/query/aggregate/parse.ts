/** Parses the argument of `aggregate`. */
import { isOpaque, typesOf } from '../../schema/description.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions, suggest } from '../../schema/names.js'
import { kindOf } from '../../schema/values/documents.js'
import { refuseQuery } from '../filter/operands.js'
import { projectionOf } from '../projection.js'
import { ITERATE, type ParsedQuery, parseQuery } from '../query.js'

export interface Summed {
  readonly path: string
  readonly segments: readonly string[]
  /** The sum of no values. */
  readonly zero: number | bigint
}

export interface ParsedAggregation {
  /** Every match by id, with the paths that grouping and summing read. */
  readonly query: ParsedQuery
  readonly groupBy: Field | undefined
  readonly summed: readonly Summed[]
  readonly limit: number
}

const MAX_SUMMED = 100

function parseGroupBy(model: Model, path: unknown): Field {
  if (typeof path !== 'string') refuseQuery('groupBy', `must be one filterable path, not ${kindOf(path)}`)
  if (path === 'id') refuseQuery('groupBy', 'cannot be id, since no two items share one')
  const others = [...model.filterable.keys()].filter((other) => other !== 'id')
  return (
    model.filterable.get(path) ??
    refuseQuery(path, `is not filterable, so it cannot group; ${suggest(path, others)}`)
  )
}

function parseSummed(model: Model, path: unknown): Summed {
  if (typeof path !== 'string') refuseQuery('fields', `must hold paths, not ${kindOf(path)}`)
  const segments = path.toWellFormed().split('.')
  const resolved = resolvePath(model.schema, segments)
  if (typeof resolved === 'string') refuseQuery(path, resolved)
  const { variants, arrays } = resolved
  if (arrays.length > 0) refuseQuery(path, 'is inside an array, so an item has no single number to sum')
  if (variants.some((variant) => isOpaque(variant) || typesOf(variant).includes('number')))
    return { path, segments, zero: 0 }
  if (variants.some((variant) => typesOf(variant).includes('bigint'))) return { path, segments, zero: 0n }
  return refuseQuery(path, 'is not a number or a bigint, so it cannot be summed')
}

export function parseAggregation(model: Model, given: unknown): ParsedAggregation {
  checkOptions('invalid_query', 'aggregate', given, ['filter', 'groupBy', 'fields', 'limit'])
  const { filter, limit, fields = [] } = given
  if (!Array.isArray(fields) || fields.length > MAX_SUMMED) {
    refuseQuery('fields', `must be an array of at most ${MAX_SUMMED} paths`)
  }
  const groupBy = given.groupBy === undefined ? undefined : parseGroupBy(model, given.groupBy)
  const summed = Array.from(new Set(fields), (path) => parseSummed(model, path))
  const projection = projectionOf([...summed, ...(groupBy ? [groupBy] : [])].map(({ segments }) => segments))
  const query = parseQuery(model, { filter, limit }, ITERATE)
  return { query: { ...query, projection, limit: ITERATE.maxLimit }, groupBy, summed, limit: query.limit }
}
