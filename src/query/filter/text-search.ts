/** Reads `$text`: each word is a condition on the word indices. */
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Model } from '../../schema/model/model.js'
import { kindOf } from '../../schema/values/documents.js'
import { allOf, anyOf, type Condition, NOTHING, oneOf } from '../conditions.js'
import { abovePrefix, termOf } from '../values/terms.js'
import { wordsOf } from '../values/words.js'
import type { FilterLimits } from './limits.js'
import { refuseQuery } from './operands.js'

const TEXT = '$text'

export function textCondition(model: Model, given: unknown, limits: FilterLimits): Condition {
  const fields = [...model.searchable.values()]
  if (fields.length === 0) refuseQuery(TEXT, `${model.name} has nothing to search; list paths in searchable`)
  if (typeof given !== 'string') refuseQuery(TEXT, `takes a string of words, not ${kindOf(given)}`)
  const words = given.length > LIMITS.searchLength ? undefined : wordsOf(given)
  if (!words || words.some((word) => word.length > LIMITS.wordLength)) {
    const most = `at most ${LIMITS.searchLength} characters, and ${LIMITS.wordLength} in one word`
    throw errorAt('limit_exceeded', TEXT, `takes ${most}`)
  }
  const terms = words.map((word) => termOf(word, 'words'))
  const from = terms.pop()
  // To match everything would widen a `clear`.
  if (from === undefined) return NOTHING
  const inAnyField = (make: (field: (typeof fields)[number]) => Condition): Condition => {
    for (const _ of fields) limits.condition(TEXT)
    return anyOf(fields.map(make))
  }
  return allOf([
    ...[...new Set(terms)].map((term) => inAnyField((field) => oneOf(field, [term]))),
    inAnyField((field) => ({ op: 'range', field, from, to: abovePrefix(from) })),
  ])
}
