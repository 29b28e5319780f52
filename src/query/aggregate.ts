/** Parses the argument of `aggregate`, and collects its rows from items or from the counts that indices gave. */

import { refuseQuery } from '../errors.js'
import { isOpaque, typesOf } from '../schema/description.js'
import { type Field, resolvePath } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import { checkOptions, suggest } from '../schema/names.js'
import { type Doc, kindOf } from '../schema/values/documents.js'
import { valuesAt } from '../schema/values/object-paths.js'
import { projectionOf } from './projection.js'
import { ITERATE, type ParsedQuery, parseQuery } from './query.js'
import {
  compareText,
  isValueTerm,
  NULL,
  numberOfTerm,
  termsAt,
  UNORDERED,
  valueOfTerm,
} from './values/terms.js'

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

type Numeric = number | bigint

export interface NumberStats {
  sum: Numeric
  min: Numeric | null
  max: Numeric | null
  avg: number | null
}

/** The sum, the least, the greatest and the mean of a series of values. */
class Accumulator {
  #count = 0
  #numbers = 0
  /** What rounding has taken from `#numbers`, by Neumaier's method: the error does not grow with the count. */
  #lost = 0
  #bigints = 0n
  #onlyBigints = true
  #min: Numeric | null = null
  #max: Numeric | null = null

  /** Ignores everything but numbers and bigints. */
  add(value: unknown): void {
    if (typeof value === 'bigint') this.#bigints += value
    else if (typeof value === 'number') this.#addNumber(value)
    else return
    this.#count++
    if (this.#min === null || value < this.#min) this.#min = value
    if (this.#max === null || value > this.#max) this.#max = value
  }

  #addNumber(value: number): void {
    const before = this.#numbers
    const sum = before + value
    if (Number.isFinite(sum)) {
      this.#lost += Math.abs(before) >= Math.abs(value) ? before - sum + value : value - sum + before
    }
    this.#numbers = sum
    this.#onlyBigints = false
  }

  stats(zero: Numeric): NumberStats {
    if (this.#count === 0) return { sum: zero, min: null, max: null, avg: null }
    const sum = this.#onlyBigints ? this.#bigints : this.#numbers + this.#lost + Number(this.#bigints)
    return { sum, min: this.#min, max: this.#max, avg: Number(sum) / this.#count }
  }
}

export interface Group {
  value: unknown
  count: number
  fields: Record<string, NumberStats>
}

interface Running {
  count: number
  readonly accumulators: readonly Accumulator[]
}

/** Null, missing and unordered values make one group. */
function groupOf(term: string): string {
  return isValueTerm(term) && term !== UNORDERED ? term : NULL
}

/** Instants are compared to the microsecond, which a `Date` would drop. */
function instantText(time: number): string {
  const whole = Math.floor(time)
  const micros = Math.round((time - whole) * 1000)
  const text = new Date(whole).toISOString()
  return micros === 0 ? text : text.replace('Z', `${String(micros).padStart(3, '0')}Z`)
}

export class Groups {
  readonly #byTerm = new Map<string, Running>()

  constructor(private readonly asked: ParsedAggregation) {
    if (!asked.groupBy) this.#running(NULL)
  }

  #running(term: string): Running {
    let running = this.#byTerm.get(term)
    if (!running) {
      running = { count: 0, accumulators: this.asked.summed.map(() => new Accumulator()) }
      this.#byTerm.set(term, running)
    }
    return running
  }

  addCount(term: string, count: number): void {
    if (count > 0) this.#running(groupOf(term)).count += count
  }

  addItem(item: Doc): void {
    const { groupBy, summed } = this.asked
    for (const term of groupBy ? new Set(termsAt(item, groupBy).map(groupOf)) : [NULL]) {
      const running = this.#running(term)
      running.count++
      for (const [i, { segments }] of summed.entries())
        running.accumulators[i]?.add(valuesAt(item, segments)[0])
    }
  }

  #valueOf(term: string): unknown {
    const value = valueOfTerm(term)
    const field = this.asked.groupBy
    return value instanceof Date && field?.collation === 'instant' ? instantText(numberOfTerm(term)) : value
  }

  /** Largest count first, and equal counts in the order of their values. */
  rows(): Group[] {
    const { summed, limit } = this.asked
    const sorted = [...this.#byTerm].sort(([a, x], [b, y]) => y.count - x.count || compareText(a, b))
    return sorted.slice(0, limit).map(([term, { count, accumulators }]) => ({
      value: this.#valueOf(term),
      count,
      fields: Object.fromEntries(
        summed.map(({ path, zero }, i) => [path, (accumulators[i] as Accumulator).stats(zero)]),
      ),
    }))
  }
}
