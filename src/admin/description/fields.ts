/** Describes each filterable path, so that the page can offer the right filter or facet for it. */

import { toWire } from '../../codec/wire.js'
import {
  admitsNull,
  findFormat,
  listedValues,
  mayBeMissing,
  type Schema,
  type Side,
  variantsOf,
} from '../../schema/description.js'
import { type Field, leavesAt } from '../../schema/model/fields.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import type { FilterableInfo, ResourceInfo } from '../protocol.js'
import { holdsInstants } from '../request/field-filters.js'

/** True if some item, or some input, may lack the path. */
function mayLack(holder: Schema, [key, ...rest]: readonly string[], side: Side): boolean {
  if (key === undefined) return false
  if (admitsNull(holder)) return true
  return variantsOf(holder, side).some((variant) => {
    const shape = variant.members
    const member = Object.hasOwn(shape, key) ? shape[key] : undefined
    return !member || mayBeMissing(member, side) || mayLack(member, rest, side)
  })
}

function valuesOf(leaves: readonly Schema[]): FilterableInfo['values'] {
  const values = new Set(leaves.flatMap((leaf) => listedValues(leaf) ?? []))
  return JSON.parse(toWire([...values].filter((value) => value !== null && value !== undefined)))
}

export function filterableInfo(model: Model, field: Field): FilterableInfo {
  const leaves = SYSTEM_KEYS.includes(field.path) ? [] : leavesAt(model.schema, field.segments)
  const isDay =
    leaves.some((leaf) => findFormat(leaf, 'date')) &&
    leaves.every((leaf) => findFormat(leaf, 'date') || leaf.values?.has(null))
  return {
    path: field.path,
    types: [...field.types],
    values: field.few ? valuesOf(leaves) : undefined,
    array: field.many,
    nullable: field.nullable,
    optional: !SYSTEM_KEYS.includes(field.path) && mayLack(model.schema, field.segments, 'output'),
    time: holdsInstants(field) ? 'instant' : isDay ? 'day' : undefined,
  }
}

export function facetsOf(model: Model): Pick<ResourceInfo, 'facets' | 'otherFacets'> {
  const fields = [...model.filterable.values()].filter(({ path }) => !SYSTEM_KEYS.includes(path))
  const isUnique = (field: Field): boolean =>
    model.unique.some((rule) => rule.length === 1 && rule[0] === field)
  const rank = ({ path, types }: Field): number =>
    model.references.has(path) ? 0 : types.has('string') ? 1 : 2
  const others = fields.filter((field) => !field.few && !isUnique(field) && !holdsInstants(field))
  return {
    facets: fields.filter(({ few }) => few).map(({ path }) => path),
    otherFacets: others.sort((a, b) => rank(a) - rank(b)).map(({ path }) => path),
  }
}

export function isCreatable({ schema, hidden, readOnly }: Model): boolean {
  return [...hidden, ...readOnly].every((path) => mayLack(schema, path.split('.'), 'input'))
}
