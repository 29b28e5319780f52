/** A query as a caller gives it. An error in it is keyed by the parameter, such as `filter`, and not by the field. */

import { type ErrorCode, errorAt, errorWithIssues, hasCode, type Problem } from '../errors.js'
import { type Condition, EVERYTHING } from '../query/conditions.js'
import { parseFilter } from '../query/filter/parse.js'
import { parseSort } from '../query/order.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'

/** Reports what `check` throws as an error in one parameter. */
export function blameParameter<T>(name: string, check: () => T): T {
  try {
    return check()
  } catch (error) {
    if (!hasCode(error, 'invalid_query', 'invalid_item', 'limit_exceeded')) throw error
    const code = error.code === 'limit_exceeded' ? error.code : 'invalid_query'
    const prefix = `${name.split('[', 1)[0]}: `
    throw errorAt(code, name, error.message.slice(error.message.startsWith(prefix) ? prefix.length : 0))
  }
}

/** A caller's filter. The service parses it against the visible model. A front end may do so earlier, at no extra cost. */
export class ClientFilter {
  #model: Model | undefined
  #result: Condition | Error = EVERYTHING

  /** `given` is what hooks get a copy of. */
  constructor(readonly given: Doc) {}

  parse(visible: Model): Condition {
    if (this.#model !== visible) {
      this.#model = visible
      try {
        this.#result = blameParameter('filter', () => parseFilter(visible, this.given))
      } catch (error) {
        this.#result = error as Error
      }
    }
    if ('op' in this.#result) return this.#result
    throw this.#result
  }
}

export function joinFilters(filters: readonly Doc[]): Doc {
  return filters.length > 1 ? { $and: filters } : (filters[0] ?? {})
}

export interface ClientQuery {
  readonly filter?: ClientFilter | undefined
  /** A further filter that the application wrote, such as an alias's. Hooks do not see it. */
  readonly within?: Doc | undefined
  readonly sort?: string | readonly string[] | undefined
  readonly limit?: number | undefined
  readonly offset?: number | undefined
  readonly after?: string | undefined
  readonly total?: boolean | undefined
  /** The paths to read. They are ignored if there is an `afterFind` hook, which is promised whole items. */
  readonly fields?: readonly string[] | undefined
}

/** Reports the errors of the filter and of the sort together. */
export function checkClientQuery(visible: Model, { filter, sort = '' }: ClientQuery): void {
  const problems: Problem[] = []
  let code: ErrorCode | undefined
  const checks = {
    filter: () => filter?.parse(visible),
    sort: () => blameParameter('sort', () => parseSort(visible, sort)),
  }
  for (const [name, check] of Object.entries(checks)) {
    try {
      check()
    } catch (error) {
      if (!hasCode(error, 'invalid_query', 'limit_exceeded')) throw error
      code ??= error.code
      problems.push([name, error.issues?.[name]?.[0] as string])
    }
  }
  if (code) throw errorWithIssues(code, problems)
}
