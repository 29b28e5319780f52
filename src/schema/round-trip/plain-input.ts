/** Input that is not a copy of an item, but may have been built from the parts of one. */
import type { Problem } from '../../errors.js'
import { type Doc, isDoc, own, put } from '../documents.js'
import type { Model } from '../model.js'
import { refuseProblems } from '../validate.js'
import { memberOf } from '../zod-nodes.js'
import { ambiguities, differences, partAt, type Steps } from './ambiguity.js'
import { Candidates } from './candidates.js'
import { isSame } from './equality.js'
import { withUndeclared } from './undeclared.js'

const REPEATED_ELEMENT =
  'is in an element that equals a stored one, and the schema would transform it again; ' +
  'to build on stored values, update with a function or pass the whole item back'

/** Whether `reconciled` has anything to do: the schema has dropped a nested key, or changed an element. */
export function needsReconciling(input: Doc, fields: Doc): boolean {
  return Object.keys(fields).some((key) => {
    for (const { steps, output } of differences(own(input, key), fields[key])) {
      if (steps.length > 0 && (output === undefined || elementOf(steps))) return true
    }
    return false
  })
}

/** The steps to the outermost element on the way to a value, if that element is an object. */
function elementOf(steps: Steps): Steps | undefined {
  const end = steps.findIndex((step) => typeof step === 'number') + 1
  return end > 0 && typeof steps[end] === 'string' ? steps.slice(0, end) : undefined
}

/**
 * Plain input is often made from stored parts, as in `{ lines: [...order.lines, line] }`. Gives its parsed
 * `fields` with the nested fields that the schema lacks, and refuses a stored element that has been transformed.
 */
export async function reconciled(model: Model, input: Doc, fields: Doc, current: Doc): Promise<Doc> {
  const problems: Problem[] = []
  const result: Doc = {}
  for (const [key, output] of Object.entries(fields)) {
    const [schema, given] = [memberOf(model.schema, key), own(input, key)]
    const stored = new Candidates([own(current, key)])
    const repeated = new Map<unknown, boolean>()
    const isInStoredElement = ({ steps }: { steps: Steps }): boolean => {
      const way = elementOf(steps)
      const element = way && partAt(given, way)
      if (!way || !isDoc(element)) return false
      const candidates = way.reduce((below, step) => below.at(step), stored)
      if (!repeated.has(element)) repeated.set(element, isSame(candidates.find(element), element))
      return repeated.get(element) as boolean
    }
    for (const steps of schema ? await ambiguities(schema, given, output, isInStoredElement) : []) {
      problems.push([[key, ...steps].join('.'), REPEATED_ELEMENT])
    }
    put(result, key, schema ? withUndeclared([schema], given, output, stored) : output)
  }
  refuseProblems(problems)
  return result
}
