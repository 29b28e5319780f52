/**
 * Describes a resource to the admin page: its filterable paths, and the JSON Schemas from which the page builds its
 * table and its forms. Neither schema holds a hidden field.
 */

import { toWire } from '../codec/wire.js'
import { createNamedSchemas, itemSchema, type NamedSchemas, schemaOf } from '../http/json-schema/convert.js'
import { refTo } from '../http/json-schema/names.js'
import type { Schema, Side } from '../schema/description.js'
import { admitsNull, findFormat, listedValues, mayBeMissing, variantsOf } from '../schema/description.js'
import { type Field, leavesAt } from '../schema/model/fields.js'
import { isHidden } from '../schema/model/hidden.js'
import { type Model, SYSTEM_KEYS } from '../schema/model/model.js'
import type { Rules } from '../service/rules.js'
import type { Session } from '../service/service.js'
import type { FilterableInfo, JsonSchema, ResourceInfo } from './protocol.js'
import { holdsInstants } from './request/filter.js'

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

/** With this, the page can offer the right filter or facet for the path. */
function filterableInfo(model: Model, field: Field): FilterableInfo {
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

function facetsOf(model: Model): Pick<ResourceInfo, 'facets' | 'otherFacets'> {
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

function isCreatable({ schema, hidden, readOnly }: Model): boolean {
  return [...hidden, ...readOnly].every((path) => mayLack(schema, path.split('.'), 'input'))
}

const IN_COMPONENTS = refTo('schemas', '').$ref

/** Moves the named schemas from an OpenAPI document's components into the schema's own `$defs`. */
function standalone(make: (definitions: NamedSchemas) => JsonSchema): JsonSchema {
  const definitions = createNamedSchemas([])
  const schema = make(definitions)
  const $defs = Object.keys(definitions.schemas).length > 0 ? definitions.schemas : undefined
  return JSON.parse(JSON.stringify({ ...schema, $defs }), (key, value) =>
    key === '$ref' && typeof value === 'string' ? value.replace(IN_COMPONENTS, '#/$defs/') : value,
  )
}

function inputSchema(model: Model): JsonSchema {
  // A body schema leaves out the fields that are both hidden and read-only.
  const sealed = { ...model, readOnly: [...model.readOnly, ...model.hidden] }
  return standalone((definitions) => schemaOf({ definitions, model: sealed, filled: [] }, 'create'))
}

type Definition = Omit<ResourceInfo, 'count' | 'indexes'>

function definitionOf({ visible }: Rules, readOnly: boolean): Definition {
  return {
    name: visible.name,
    readOnly,
    creatable: isCreatable(visible),
    schema: standalone((definitions) => itemSchema(definitions, visible)),
    input: inputSchema(visible),
    readOnlyPaths: visible.readOnly.filter((path) => !isHidden(visible, path)),
    filterable: [...visible.filterable.values()].map((field) => filterableInfo(visible, field)),
    sortable: [...visible.sortable.keys()],
    searchable: visible.searchable.size > 0,
    references: Object.fromEntries([...visible.references].map(([path, { to }]) => [path, to])),
    ...facetsOf(visible),
  }
}

/** What follows from the definition is computed once. The count and the indices are read at each call. */
export function describerOf(rules: Rules, readOnly: boolean): (session: Session) => Promise<ResourceInfo> {
  let definition: Definition | undefined
  return async (session) => {
    definition ??= definitionOf(rules, readOnly)
    const handler = await session.handler(rules)
    const count = await handler.count()
    return { ...definition, count, indexes: await handler.indexes(count) }
  }
}
