/** Schemas that the package builds itself, mostly from a part of the application's. */
import * as core from 'zod/v4/core'
import type { Schema } from '../description.js'
import { memoize } from '../memoize.js'
import { describeSchema, isOverwrite, zodOf } from './read.js'

export const ZOD_ANY = new core.$ZodAny({ type: 'any' })

export const ANY_SCHEMA: Schema = describeSchema(ZOD_ANY)

const STRING = describeSchema(new core.$ZodString({ type: 'string' }))
const DATE = describeSchema(new core.$ZodDate({ type: 'date' }))

/** The fields that the store sets on every item. */
export const SYSTEM_MEMBERS: Schema['members'] = { id: STRING, created: DATE, updated: DATE, _etag: STRING }

function anyWith(checks: core.$ZodCheck<never>[]): Schema {
  return describeSchema(new core.$ZodAny({ type: 'any', checks }))
}

export function checksOf(schema: Schema): core.$ZodCheck<never>[] {
  return zodOf(schema)._zod.def.checks ?? []
}

/** Runs a node's own checks, and nothing else. */
export const checksOnly: (schema: Schema) => Schema = memoize((schema) => anyWith(checksOf(schema)))

/** Runs a node's own checks, except those that change the value. */
export const refinementsOnly: (schema: Schema) => Schema = memoize((schema) =>
  anyWith(checksOf(schema).filter((check) => !isOverwrite(check))),
)

/** Checks the type and the format of a string or number, but not its length, bounds or refinements. */
export function formatOnly(leaf: Schema): Schema {
  const checks = checksOf(leaf).filter(({ _zod }) =>
    ['string_format', 'number_format'].includes(_zod.def.check),
  )
  return describeSchema(core.clone(zodOf(leaf), { ...zodOf(leaf)._zod.def, checks }))
}

/** Parses the keys of a record, and takes any values. */
export const keysOnly: (record: Schema) => Schema = memoize((record) => {
  const { def } = (zodOf(record) as core.$ZodRecord)._zod
  return describeSchema(new core.$ZodRecord({ ...def, valueType: ZOD_ANY, checks: [] }))
})

export function intersect(left: Schema, right: Schema): Schema {
  return describeSchema(
    new core.$ZodIntersection({ type: 'intersection', left: zodOf(left), right: zodOf(right) }),
  )
}

/** Copies an object without its own checks, and with these members optional. */
export function relax(object: Schema, optionalKeys: readonly string[]): Schema {
  const zod = zodOf(object) as core.$ZodObject
  const members = Object.entries(object.members).map(([key, member]) => {
    const innerType = zodOf(member)
    if (!optionalKeys.includes(key)) return [key, innerType]
    return [key, new core.$ZodOptional({ type: 'optional', innerType })]
  })
  return describeSchema(core.clone(zod, { ...zod._zod.def, shape: Object.fromEntries(members), checks: [] }))
}
