/** The parts of a JSON Schema that zod's own converter supplies. */

import * as core from 'zod/v4/core'
import type { Schema, Side } from '../description.js'
import { checksOf, ZOD_ANY } from './derive.js'
import { zodOf } from './read.js'

const NO_METADATA = core.registry<Record<string, unknown>>()

/** The JSON Schema of a node that has no children, without its metadata. */
export function convertLeaf(leaf: Schema, io: Side): object {
  return core.toJSONSchema(zodOf(leaf), { io, unrepresentable: 'any', metadata: NO_METADATA })
}

export function lengthBoundsOf(array: Schema): Record<'minItems' | 'maxItems', number | undefined> {
  const bare = new core.$ZodArray({ type: 'array', element: ZOD_ANY, checks: checksOf(array) })
  const { minItems, maxItems } = core.toJSONSchema(bare, { metadata: NO_METADATA })
  return { minItems, maxItems }
}
