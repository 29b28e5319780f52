/** Handles input that is not a copy of an item, but may have been built from the values of one. */
import type { Problem } from '../../errors.js'
import { memberOf, transforms } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { refuseProblems } from '../../schema/validate.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { valueAlong } from '../../schema/values/object-paths.js'
import { ambiguities, type Difference, differences } from './ambiguity.js'
import { Candidates } from './candidates.js'
import { type ElementMatch, matchElements } from './elements.js'
import { isSame } from './equality.js'
import { lostFields, withUndeclared } from './undeclared.js'

const CARRIED_OVER =
  'equals the stored value, and the schema would transform it again; ' +
  'to build on stored values, update with a function or pass the whole item back'

/** True if the schema has dropped or changed a nested value, so that `reconcile` has work to do. */
export function needsReconciling(input: Doc, fields: Doc): boolean {
  return Object.keys(fields).some((key) => {
    const [first] = differences(own(input, key), fields[key])
    return first !== undefined && first.steps.length > 0
  })
}

/** Returns a test of whether a nested value of `given` equals the value that `stored` has in the same place. */
function carriedOver(given: unknown, stored: unknown): (place: Difference) => boolean {
  const traced = new Map<unknown, ElementMatch[]>()
  // An object with a single key was written out by the caller, not spread from the stored one.
  const alone = isDoc(given) && Object.keys(given).length === 1
  return ({ steps, input }) => {
    let [holder, before] = [given, stored]
    for (const step of steps) {
      const part = valueAlong(holder, [step])
      if (Array.isArray(holder) && Array.isArray(before) && isDoc(part)) {
        if (!traced.has(holder)) traced.set(holder, matchElements(holder, before))
        before = traced.get(holder)?.[step as number]?.stored
      } else before = valueAlong(before, [step])
      holder = part
    }
    return steps.length > Number(alone) && isSame(before, input)
  }
}

/**
 * Plain input is often built from stored values, as in `{ lines: [...order.lines, line] }`. Returns the parsed
 * `fields`, with the nested fields that the schema lacks put back. Refuses a stored value that was transformed again.
 */
export async function reconcile(model: Model, input: Doc, fields: Doc, current: Doc): Promise<Doc> {
  const problems: Problem[] = []
  const result: Doc = { ...fields }
  for (const [key, parsed] of Object.entries(fields)) {
    const [schema, given, stored] = [memberOf(model.schema, key), own(input, key), own(current, key)]
    if (!schema) continue
    const candidates = new Candidates([stored])
    const output = withUndeclared([schema], given, parsed, candidates)
    put(result, key, output)
    if (!transforms(schema)) continue
    for (const steps of await ambiguities(schema, given, parsed, carriedOver(given, stored))) {
      problems.push([[key, ...steps].join('.'), CARRIED_OVER])
    }
    problems.push(...lostFields(schema, given, output, candidates, [key]))
  }
  refuseProblems(problems)
  return result
}
