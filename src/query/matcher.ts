/** Tests one item against a condition, for what no index can answer. */

import type { Steps } from '../scheduling/steps.js'
import { type Doc, isDoc } from '../schema/values/documents.js'
import { valuesAt } from '../schema/values/object-paths.js'
import type { Condition } from './conditions.js'
import { searchText } from './regex/search.js'
import { compareText, termOf, termsInSteps } from './values/terms.js'

/** A document that holds only this value at this path. */
function nest(segments: readonly string[], value: unknown): Doc {
  return segments.reduceRight((inner, key) => ({ [key]: inner }), value) as Doc
}

function arraysAt(doc: Doc, segments: readonly string[]): unknown[][] {
  return valuesAt(doc, segments).filter(Array.isArray)
}

/** It can be paused after each condition, each element of an array, and inside a long text. */
export function* matches(condition: Condition, doc: Doc): Steps<boolean> {
  switch (condition.op) {
    case 'and':
    case 'or': {
      const decisive = condition.op === 'or'
      for (const part of condition.of) {
        if ((yield* matches(part, doc)) === decisive) return decisive
        yield
      }
      return !decisive
    }
    case 'not':
      return !(yield* matches(condition.of, doc))
    case 'in':
      return (yield* termsInSteps(doc, condition.field)).some((term) => condition.terms.has(term))
    case 'range':
      return (yield* termsInSteps(doc, condition.field)).some(
        (term) => compareText(term, condition.from) >= 0 && compareText(term, condition.to) < 0,
      )
    case 'array': {
      const { field, terms } = condition
      return arraysAt(doc, field.segments).some(
        (array) =>
          array.length === terms.length && array.every((e, i) => termOf(e, field.collation) === terms[i]),
      )
    }
    case 'regex':
      for (const value of valuesAt(doc, condition.field.segments)) {
        for (const text of Array.isArray(value) ? value : [value]) {
          if (typeof text === 'string' && (yield* searchText(condition.pattern, text))) return true
          yield
        }
      }
      return false
    case 'element': {
      const { segments, scalar, where } = condition
      for (const array of arraysAt(doc, segments)) {
        for (const element of array) {
          if ((scalar || isDoc(element)) && (yield* matches(where, nest(segments, element)))) return true
          yield
        }
      }
      return false
    }
  }
}

/** The items that match, in their order. */
export function* matchingItems(condition: Condition, items: readonly (Doc | null)[]): Steps<Doc[]> {
  const matching: Doc[] = []
  for (const item of items) {
    if (item && (yield* matches(condition, item))) matching.push(item)
    yield
  }
  return matching
}
