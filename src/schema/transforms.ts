/** Whether a schema can give something other than what it takes. */
import { definitionOf, elementsOf, layersOf, otherKeysOf, type Schema, shapeOf } from './zod-nodes.js'

/** A recursive schema that is built afresh at each level has no end, so one this large is not judged. */
const MOST_SCHEMAS = 2000

const judged = new WeakMap<Schema, boolean>()

function findsTransform(root: Schema): boolean {
  const seen = new Set([root])
  for (const schema of seen) {
    for (const layer of layersOf(schema, 'input')) {
      const { type, checks = [] } = definitionOf(layer)
      if (type === 'pipe' || type === 'transform' || seen.size > MOST_SCHEMAS) return true
      if (checks.some((check) => check._zod.def.check === 'overwrite')) return true
      for (const inner of [
        ...Object.values(shapeOf(layer)),
        ...(elementsOf(layer) ?? []),
        otherKeysOf(layer),
      ]) {
        if (inner) seen.add(inner)
      }
    }
  }
  return false
}

export function transforms(schema: Schema): boolean {
  if (!judged.has(schema)) judged.set(schema, findsTransform(schema))
  return judged.get(schema) as boolean
}
