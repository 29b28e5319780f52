/** Which parts of an item to read. */

import { refuseQuery } from '../errors.js'
import { resolvePath } from '../schema/model/fields.js'
import { type Model, SYSTEM_KEYS } from '../schema/model/model.js'
import { kindOf } from '../schema/values/documents.js'

/** By key: `true` for the whole value, or the parts wanted inside it. */
export type Projection = ReadonlyMap<string, Projection | true>

export function projectionOf(paths: readonly (readonly string[])[]): Projection {
  const keys = new Set(paths.map(([key]) => key as string))
  return new Map(
    [...keys].map((key) => {
      const inside = paths.filter((path) => path[0] === key).map((path) => path.slice(1))
      return [key, inside.some((path) => path.length === 0) || projectionOf(inside)]
    }),
  )
}

const MAX_PATHS = 1000

export function parseFields(model: Model, fields: unknown): Projection {
  if (!Array.isArray(fields) || fields.length > MAX_PATHS) {
    refuseQuery('fields', `must be an array of at most ${MAX_PATHS} paths`)
  }
  const paths = Array.from(fields, (path) => {
    if (typeof path !== 'string') refuseQuery('fields', `must hold paths, not ${kindOf(path)}`)
    const segments = path.toWellFormed().split('.')
    const resolved = SYSTEM_KEYS.includes(path) ? undefined : resolvePath(model.schema, segments)
    return typeof resolved === 'string' ? refuseQuery(path, resolved) : segments
  })
  return projectionOf(paths)
}
