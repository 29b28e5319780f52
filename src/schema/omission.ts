/** Whether a key may be missing. zod's own marks for that, `optin` and `optout`, changed their meaning in 4.4. */
import * as core from 'zod/v4/core'
import { definitionOf, innerSchemas, layersOf, type Schema, variantsOf } from './zod-nodes.js'

/** `transform` is the first step of a `z.preprocess`. */
const OPTIONAL_INPUT = ['optional', 'default', 'prefault', 'catch', 'transform']
const ALWAYS_REQUIRED = ['nonoptional', 'intersection']
const TAKES_UNDEFINED = ['any', 'unknown', 'undefined', 'void']

/** Before 4.4, an object does not tell a missing key from one that holds `undefined`. */
const MISSING_IS_UNDEFINED = core.safeParse(
  new core.$ZodObject({ type: 'object', shape: { key: new core.$ZodAny({ type: 'any' }) } }),
  {},
).success

function isMarked(schema: Schema, above: readonly Schema[]): boolean {
  const { type } = definitionOf(schema)
  if (OPTIONAL_INPUT.includes(type)) return true
  if (ALWAYS_REQUIRED.includes(type) || above.includes(schema)) return false
  return (innerSchemas(schema, 'input') ?? []).some((inner) => isMarked(inner, [...above, schema]))
}

/** The schema says what a missing key means. The answer is the same with every zod, so the catalogue can rest on it. */
export function declaresOptionalInput(schema: Schema): boolean {
  return isMarked(schema, [])
}

/** The schema says that its output may lack the key. The answer is the same with every zod. */
export function declaresOptionalOutput(schema: Schema): boolean {
  const optional = (layer: Schema): boolean => definitionOf(layer).type === 'optional'
  return schema._zod.optout !== undefined && layersOf(schema, 'output').some(optional)
}

const known = new WeakMap<Schema, boolean>()

/** The installed zod accepts input that lacks the key. */
export function mayBeOmitted(schema: Schema): boolean {
  if (!known.has(schema)) {
    const takesUndefined = (variant: Schema): boolean => TAKES_UNDEFINED.includes(definitionOf(variant).type)
    const implied = MISSING_IS_UNDEFINED && variantsOf(schema, 'input').some(takesUndefined)
    known.set(schema, implied || declaresOptionalInput(schema))
  }
  return known.get(schema) as boolean
}
