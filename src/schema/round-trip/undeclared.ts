/** Keeps the nested fields that another version of the schema has stored, which zod would strip. */
import { type Doc, isDoc, own, put } from '../documents.js'
import { elementsOf, isOpaque, memberOf, type Schema, variantsOf } from '../zod-nodes.js'
import type { Candidates } from './candidates.js'
import { isSame } from './equality.js'

/** `output`, with each key that zod stripped from `input` and that came back with its stored value. */
export function withUndeclared(
  schemas: readonly Schema[],
  input: unknown,
  output: unknown,
  stored: Candidates,
): unknown {
  if (typeof output !== 'object' || input === output || stored.values.length === 0) return output
  const variants = schemas.flatMap((schema) => variantsOf(schema, 'output'))
  // What a transform drops or reorders is its own choice.
  if (variants.some(isOpaque)) return output
  if (Array.isArray(input) && Array.isArray(output) && input.length === output.length) {
    const elements = variants.flatMap((variant) => elementsOf(variant) ?? [])
    return output.map((element, i) => withUndeclared(elements, input[i], element, stored.at(i)))
  }
  if (!isDoc(input) || !isDoc(output)) return output
  const kept: Doc = { ...output }
  for (const [key, value] of Object.entries(input)) {
    const members = variants.flatMap((variant) => memberOf(variant, key) ?? [])
    if (members.length > 0 && Object.hasOwn(output, key)) {
      put(kept, key, withUndeclared(members, value, own(output, key), stored.at(key)))
    } else if (members.length === 0 && value !== undefined && isSame(stored.at(key).find(value), value)) {
      put(kept, key, value)
    }
  }
  return kept
}
