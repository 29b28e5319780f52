/** Finds the recursive schemas that a `$ref` cannot describe well. */

import type { Schema, Side } from '../../schema/description.js'
import { childrenOf, variantsOf } from '../../schema/description.js'

const MAX_LEVELS = 32
const MAX_SCHEMAS = 10_000
const LEVELS_WITHOUT_END = 5
const JSON_TYPES = 'array boolean null number record string'

/**
 * Returns how many levels of a schema to describe. That is finite only for a schema that is built afresh at each
 * level.
 */
export function levelsOf(root: Schema, side: Side): number {
  const seen = new Set<Schema>()
  let level = [root]
  let depth = 0
  for (; depth < MAX_LEVELS && seen.size + level.length < MAX_SCHEMAS; depth++) {
    const fresh = [...new Set(level.flatMap((schema) => variantsOf(schema, side)))].filter(
      (v) => !seen.has(v),
    )
    if (fresh.length === 0) return Number.POSITIVE_INFINITY
    for (const variant of fresh) seen.add(variant)
    level = fresh.flatMap(childrenOf)
  }
  return Math.min(depth, LEVELS_WITHOUT_END)
}

function hasJsonTypes(schema: Schema): boolean {
  const types = variantsOf(schema, 'output').map((variant) => variant.kind)
  return types.sort().join(' ') === JSON_TYPES
}

/** True for `z.json()`. Written out, it would become a generated type that TypeScript refuses as circular. */
export function isAnyJson(schema: Schema): boolean {
  return hasJsonTypes(schema) && variantsOf(schema, 'output').flatMap(childrenOf).every(hasJsonTypes)
}
