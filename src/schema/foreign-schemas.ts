/** Finds what is no zod 4 schema inside one. Zod itself would throw a TypeError at the first item. */
import { refuseDefinition } from '../errors.js'
import { LIMITS } from '../limits.js'
import { kindOf } from './documents.js'
import { MOST_SCHEMAS } from './storable.js'
import { definitionOf, elementsOf, innerSchemas, isSchema, type Schema, shapeOf } from './zod-nodes.js'

type Part = readonly [schema: unknown, path: readonly string[]]

function unnamedParts(schema: Schema): readonly unknown[] {
  const def = definitionOf(schema)
  // `z.record` and `z.tuple` take a zod 3 schema in second place for their options, and copy its keys.
  if ('_def' in def) return [{ _def: def._def }]
  if (def.type === 'lazy') return [def.getter()]
  if (def.type === 'pipe') return [def.in, def.out]
  if (def.type === 'record' || def.type === 'map') return [def.keyType, def.valueType]
  if (def.type === 'set') return [def.valueType]
  if (def.type === 'object') return def.catchall ? [def.catchall] : []
  return innerSchemas(schema, 'input') ?? elementsOf(schema) ?? []
}

function partsOf(schema: Schema, path: readonly string[]): Part[] {
  try {
    return [
      ...Object.entries(shapeOf(schema)).map(([key, member]): Part => [member, [...path, key]]),
      ...unnamedParts(schema).map((part): Part => [part, path]),
    ]
  } catch (error) {
    // A lazy schema may name one that is declared after the resource.
    if (error instanceof ReferenceError) return []
    throw error
  }
}

function problemOf(value: unknown): string {
  if (typeof value === 'object' && value !== null && '_def' in value) {
    return 'is a zod 3 schema; build it with the z of zod 4, from "zod" or "zod/v4", not "zod/v3"'
  }
  const example =
    typeof value === 'function' ? 'call it, as in z.string()' : 'use one, such as z.string() or z.object()'
  return `is ${kindOf(value)}, not a zod 4 schema; ${example}`
}

export function checkAllZod4(root: Schema): void {
  const seen = new Set<Schema>()
  const queue: Part[] = [[root, []]]
  for (const [schema, path] of queue) {
    if (!isSchema(schema)) refuseDefinition(path.join('.') || 'schema', problemOf(schema))
    if (seen.has(schema) || seen.size > MOST_SCHEMAS || path.length > LIMITS.itemDepth) continue
    seen.add(schema)
    queue.push(...partsOf(schema, path))
  }
}
