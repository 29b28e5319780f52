/** Checks that what the application gave is a zod 4 object, before it is described. */
import * as core from 'zod/v4/core'
import { refuseDefinition } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Schema } from '../description.js'
import { kindOf } from '../values/documents.js'
import type { Segments } from '../values/object-paths.js'
import { definitionOf, describeSchema, type ZodDefinition, type ZodSchema } from './read.js'

/** A recursive schema that is built afresh at each level has no end. Writes check what lies beyond this many nodes. */
export const MAX_CHECKED_NODES = 10_000

type Located = readonly [value: unknown, path: Segments]

function isZodSchema(value: unknown): value is ZodSchema {
  return typeof value === 'object' && value !== null && '_zod' in value
}

function unnamedChildrenOf(def: ZodDefinition): readonly unknown[] {
  // `z.record` and `z.tuple` mistake a zod 3 schema in second place for their options, and copy its keys.
  if ('_def' in def) return [{ _def: def._def }]
  if (def.type === 'lazy') return [def.getter()]
  if (def.type === 'pipe') return [def.in, def.out]
  if (def.type === 'union') return def.options
  if (def.type === 'intersection') return [def.left, def.right]
  if (def.type === 'record' || def.type === 'map') return [def.keyType, def.valueType]
  if (def.type === 'set') return [def.valueType]
  if (def.type === 'object') return def.catchall ? [def.catchall] : []
  if (def.type === 'array') return [def.element]
  if (def.type === 'tuple') return def.rest ? [...def.items, def.rest] : def.items
  return 'innerType' in def ? [def.innerType] : []
}

function valuesInside(zod: ZodSchema, path: Segments): Located[] {
  const def = definitionOf(zod)
  try {
    const members = Object.entries(def.type === 'object' ? def.shape : {})
    return [
      ...members.map(([key, member]): Located => [member, [...path, key]]),
      ...unnamedChildrenOf(def).map((child): Located => [child, path]),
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

/** Refuses anything in a schema that is not a zod 4 schema. zod itself would throw a TypeError at the first item. */
export function readSchema(root: unknown): Schema {
  const seen = new Set<ZodSchema>()
  const queue: Located[] = [[root, []]]
  for (const [value, path] of queue) {
    if (!isZodSchema(value)) refuseDefinition(path.join('.') || 'schema', problemOf(value))
    if (seen.has(value) || seen.size > MAX_CHECKED_NODES || path.length > LIMITS.itemDepth) continue
    seen.add(value)
    queue.push(...valuesInside(value, path))
  }
  return describeSchema(root as ZodSchema)
}

export function isZodObject(value: unknown): boolean {
  return isZodSchema(value) && definitionOf(value).type === 'object'
}

/** Returns the object inside `z.lazy` and `.readonly()`, with the checks of those wrappers added to its own. */
function unwrapObject(zod: unknown): ZodSchema {
  if (!isZodSchema(zod))
    refuseDefinition('schema', 'must be a zod 4 object, such as z.object({ name: z.string() })')
  const def = definitionOf(zod)
  if (def.type === 'object') return zod
  if (def.type === 'pipe')
    refuseDefinition('schema', 'a transform of the whole item cannot be patched; transform its fields')
  if (def.type !== 'readonly' && def.type !== 'lazy')
    refuseDefinition('schema', `must be a z.object, not of type ${def.type}; put it in a field`)
  const object = unwrapObject(def.type === 'lazy' ? (zod as core.$ZodLazy)._zod.innerType : def.innerType)
  const own = object._zod.def
  return def.checks?.length
    ? core.clone(object, { ...own, checks: [...(own.checks ?? []), ...def.checks] })
    : object
}

/** Reads the `schema` option of a resource. */
export function readItemSchema(given: unknown): Schema {
  return readSchema(unwrapObject(given))
}
