/** Whether a schema can give something other than what it takes. */
import { definitionOf, elementsOf, innerSchemas, otherKeysOf, type Schema, shapeOf } from './zod-nodes.js'

/** A recursive schema that is built afresh at each level has no end, so one this large is taken to match. */
const MOST_SCHEMAS = 5000

/** Gives a test of whether a schema, or any schema inside it, is one that `matches`. It remembers its answers. */
function anywhere(matches: (schema: Schema) => boolean): (root: Schema) => boolean {
  const known = new WeakMap<Schema, boolean>()
  const search = (root: Schema): boolean => {
    const seen = new Set([root])
    for (const schema of seen) {
      if (matches(schema) || seen.size > MOST_SCHEMAS) return true
      const layers = (['input', 'output'] as const).flatMap((side) => innerSchemas(schema, side) ?? [])
      const parts = [...Object.values(shapeOf(schema)), ...(elementsOf(schema) ?? []), otherKeysOf(schema)]
      for (const inner of [...layers, ...parts]) if (inner) seen.add(inner)
    }
    return false
  }
  return (root) => {
    if (!known.has(root)) known.set(root, search(root))
    return known.get(root) as boolean
  }
}

/** A transform, a pipe or a codec, or `trim` and its kin. */
export const transforms: (schema: Schema) => boolean = anywhere((schema) => {
  const { type, checks = [] } = definitionOf(schema)
  return type === 'pipe' || type === 'transform' || checks.some(({ _zod }) => _zod.def.check === 'overwrite')
})

/** True for the schemas of `z.coerce`. */
export function isCoercion(schema: Schema): boolean {
  const def = definitionOf(schema)
  return 'coerce' in def && def.coerce === true
}

export const coerces: (schema: Schema) => boolean = anywhere(isCoercion)
