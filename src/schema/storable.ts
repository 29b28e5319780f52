import { errorAt } from '../errors.js'
import { LIMITS } from '../limits.js'
import {
  classOf,
  definitionOf,
  elementsOf,
  otherKeysOf,
  type Schema,
  shapeOf,
  variantsOf,
} from './zod-nodes.js'

const REMEDIES: Partial<Record<string, string>> = {
  map: 'use z.record',
  set: 'use z.array',
  nan: 'use null',
  file: 'store its content as a string',
  symbol: 'use a string',
  promise: 'use the type that it resolves to',
  function: 'remove it',
}

/** A recursive schema that is built afresh at each level has no end; writes check what lies beyond. */
export const MOST_SCHEMAS = 10_000

/** Refuses a schema with a type that would not read back as written. */
export function checkStorable(root: Schema): void {
  const seen = new Set<Schema>()
  const queue: [Schema, string[]][] = [[root, []]]
  for (const [schema, path] of queue) {
    for (const variant of variantsOf(schema, 'output')) {
      if (seen.has(variant) || seen.size > MOST_SCHEMAS || path.length > LIMITS.itemDepth) continue
      seen.add(variant)
      const { type } = definitionOf(variant)
      const instanceOf = classOf(variant)
      if (instanceOf && instanceOf !== Date) {
        const message = `an instance of ${instanceOf.name} cannot be stored exactly; transform it to plain data`
        throw errorAt('invalid_definition', path.join('.'), message)
      }
      if (REMEDIES[type]) {
        throw errorAt(
          'invalid_definition',
          path.join('.'),
          `a ${type} cannot be stored exactly; ${REMEDIES[type]}`,
        )
      }
      for (const [key, member] of Object.entries(shapeOf(variant))) queue.push([member, [...path, key]])
      for (const inner of [...(elementsOf(variant) ?? []), otherKeysOf(variant)]) {
        if (inner) queue.push([inner, path])
      }
    }
  }
}
