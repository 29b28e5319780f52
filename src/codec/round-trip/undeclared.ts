/** Keeps the nested fields that another version of the schema has stored, which zod would strip. */
import type { Problem } from '../../errors.js'
import { branchesAt, branchesOf } from '../../schema/branches.js'
import { isOpaque, memberOf, type Schema, variantsOf } from '../../schema/description.js'
import { type Doc, isDoc, put } from '../../schema/values/documents.js'
import type { Segments } from '../../schema/values/object-paths.js'
import { MAX_PROBLEMS } from '../../schema/zod/guarded.js'
import { differences } from './ambiguity.js'
import type { Candidates } from './candidates.js'
import { isSame } from './equality.js'

/** True if an object equals a stored one, or has the literals of the only stored object that it can be. */
function keepsOption(options: readonly Schema[], input: Doc, stored: Candidates): boolean {
  if (stored.has(input)) return true
  const tags = options.flatMap((option) => Object.keys(option.tags))
  return (
    stored.values.length === 1 &&
    tags.length > 0 &&
    tags.every((tag) => input[tag] === undefined || stored.at(tag).has(input[tag]))
  )
}

/** Returns `output`, plus each key that zod stripped from `input` and that came back with its stored value. */
export function withUndeclared(
  schemas: readonly Schema[],
  input: unknown,
  output: unknown,
  stored: Candidates,
): unknown {
  if (typeof output !== 'object' || input === output || stored.values.length === 0) return output
  const variants = schemas.flatMap((schema) => variantsOf(schema, 'output'))
  // A transform may drop or reorder keys on purpose.
  if (variants.some(isOpaque)) return output
  if (Array.isArray(input) && Array.isArray(output) && input.length === output.length) {
    const elements = variants.flatMap((variant) => variant.elements ?? [])
    return output.map((element, i) => withUndeclared(elements, input[i], element, stored.at(i)))
  }
  if (!isDoc(input) || !isDoc(output)) return output
  const kept: Doc = { ...output }
  for (const [key, value] of Object.entries(input)) {
    const members = variants.flatMap((variant) => memberOf(variant, key) ?? [])
    if (Object.hasOwn(output, key)) {
      put(kept, key, withUndeclared(members, value, output[key], stored.at(key)))
    } else if (value !== undefined && isSame(stored.at(key).find(value), value)) {
      // A key that belongs to another option of a union is dropped when the value leaves that option.
      if (members.length === 0 || keepsOption(variants, input, stored)) put(kept, key, value)
    }
  }
  return kept
}

const WOULD_BE_LOST =
  'is stored but not in this schema, and the transform around it would drop it; ' +
  'write the field from a process whose schema has it, or leave it out to remove it'

/** Reports the fields that came back with their stored value, and that `withUndeclared` could not put back. */
export function lostFields(
  schema: Schema,
  input: unknown,
  output: unknown,
  stored: Candidates,
  path: Segments,
): Problem[] {
  const problems: Problem[] = []
  for (const { steps, input: value, output: left } of differences(input, output)) {
    if (problems.length >= MAX_PROBLEMS) break
    if (left !== undefined || typeof steps.at(-1) !== 'string' || !stored.along(steps).has(value)) continue
    if (steps.reduce(branchesAt, branchesOf(schema)).length === 0) {
      problems.push([[...path, ...steps].join('.'), WOULD_BE_LOST])
    }
  }
  return problems
}
