// REMOVE this file: use description.ts.
import type { Schema as Described } from './description.js'
import { describeSchema, type ZodSchema } from './zod/read.js'

export { isOpaque, memberOf, variantsOf } from './description.js'
export type Schema = any
export const asSchema = (schema: Schema): Described => ('kind' in schema ? schema : describeSchema(schema))
export const isSchema = (value: unknown): value is ZodSchema =>
  typeof value === 'object' && value !== null && '_zod' in value
export const definitionOf = (schema: Schema): { type: string } => ({ type: asSchema(schema).kind })
export const shapeOf = (schema: Described): Record<string, Schema> => schema.members
export const otherKeysOf = (schema: Described): Described | undefined => schema.otherKeys
export const elementsOf = (schema: Described): readonly Described[] | undefined => schema.elements
export const refinementsOf = (schema: Schema): unknown[] => (asSchema(schema).refined ? [true] : [])
