import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'

/** Counts the size of one filter as it is read, and stops at the first limit. */
export class FilterLimits {
  #depth = 0
  #conditions = 0
  #values = 0
  #patternSteps = 0

  nested<T>(read: () => T): T {
    if (++this.#depth > LIMITS.filterDepth) {
      throw errorAt('limit_exceeded', 'filter', `can be nested at most ${LIMITS.filterDepth} levels deep`)
    }
    const result = read()
    this.#depth--
    return result
  }

  condition(path: string): void {
    if (++this.#conditions > LIMITS.filterConditions) {
      throw errorAt(
        'limit_exceeded',
        path,
        `a filter can hold at most ${LIMITS.filterConditions} conditions; use $in`,
      )
    }
  }

  values(path: string, count: number): void {
    this.#values += count
    if (this.#values > LIMITS.filterValues) {
      throw errorAt(
        'limit_exceeded',
        path,
        `the lists of a filter can hold at most ${LIMITS.filterValues} values`,
      )
    }
  }

  patternSteps(path: string, count: number): void {
    this.#patternSteps += count
    if (this.#patternSteps > LIMITS.filterPatternSteps) {
      const remedy = 'use fewer patterns, repeats and Unicode classes, or use $in or $prefix'
      throw errorAt(
        'limit_exceeded',
        path,
        `the patterns of a filter can take at most ${LIMITS.filterPatternSteps} steps together; ${remedy}`,
      )
    }
  }
}
