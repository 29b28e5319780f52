/** Collects the rows of an aggregate, from counts that indices gave or from items. */

import type { Doc } from '../../schema/values/documents.js'
import { valuesAt } from '../../schema/values/object-paths.js'
import {
  compareText,
  isValueTerm,
  NULL,
  numberOfTerm,
  termsAt,
  UNORDERED,
  valueOfTerm,
} from '../values/terms.js'
import { Accumulator, type NumberStats } from './accumulator.js'
import type { ParsedAggregation } from './parse.js'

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
  readonly #asked: ParsedAggregation
  readonly #byTerm = new Map<string, Running>()

  constructor(asked: ParsedAggregation) {
    this.#asked = asked
    if (!asked.groupBy) this.#running(NULL)
  }

  #running(term: string): Running {
    let running = this.#byTerm.get(term)
    if (!running) {
      running = { count: 0, accumulators: this.#asked.summed.map(() => new Accumulator()) }
      this.#byTerm.set(term, running)
    }
    return running
  }

  addCount(term: string, count: number): void {
    if (count > 0) this.#running(groupOf(term)).count += count
  }

  addItem(item: Doc): void {
    const { groupBy, summed } = this.#asked
    for (const term of groupBy ? new Set(termsAt(item, groupBy).map(groupOf)) : [NULL]) {
      const running = this.#running(term)
      running.count++
      for (const [i, { segments }] of summed.entries())
        running.accumulators[i]?.add(valuesAt(item, segments)[0])
    }
  }

  #valueOf(term: string): unknown {
    const value = valueOfTerm(term)
    const field = this.#asked.groupBy
    return value instanceof Date && field?.collation === 'instant' ? instantText(numberOfTerm(term)) : value
  }

  /** Largest count first, and equal counts in the order of their values. */
  rows(): Group[] {
    const { summed, limit } = this.#asked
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
