/** Checks a definition and turns it into what the rest of the package works from. */
import { sharedByCopies } from '../copies.js'
import { refuseDefinition } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { Doc } from './documents.js'
import { isDoc } from './documents.js'
import { describeField, type Field, resolvePath, systemField, wordsField } from './fields.js'
import { filesOf } from './files.js'
import { checkAllZod4 } from './foreign-schemas.js'
import { lifeOf } from './lives.js'
import { checkOptions, NAME, NAME_RULE } from './names.js'
import { type Reference, referencesOf } from './references.js'
import { checkStorable } from './storable.js'
import {
  definitionOf,
  innerSchemas,
  isOpaque,
  isSchema,
  otherKeysOf,
  type Schema,
  shapeOf,
  variantsOf,
  withChecks,
} from './zod-nodes.js'

export interface Model {
  readonly name: string
  /** The zod object. */
  readonly schema: Schema
  /** Its top-level fields, without `id`. */
  readonly keys: readonly string[]
  readonly declaresId: boolean
  /** It keeps keys that it does not declare. */
  readonly loose: boolean
  /** Every path that an option names. */
  readonly fields: ReadonlyMap<string, Field>
  readonly filterable: ReadonlyMap<string, Field>
  readonly sortable: ReadonlyMap<string, Field>
  readonly searchable: ReadonlyMap<string, Field>
  readonly unique: readonly (readonly Field[])[]
  readonly compound: readonly (readonly Field[])[]
  /** By path. */
  readonly references: ReadonlyMap<string, Reference>
  /** Dotted paths that HTTP clients cannot read, and those that they cannot write. */
  readonly hidden: readonly string[]
  readonly readOnly: readonly string[]
  /** The default life of an item, in milliseconds. */
  readonly ttl: number | undefined
  /** How many changes its feed keeps, if it has one. */
  readonly feedLength: number | undefined
  /** By name, the most bytes of each file. */
  readonly files: ReadonlyMap<string, number>
  /** Two or more; undefined without partitions. */
  readonly partitions: number | undefined
}

const OPTIONS =
  'name schema filterable sortable unique indexes caseInsensitive searchable references hidden readOnly ttl changes files partitions'.split(
    ' ',
  )

export const ID_FIELD: Field = sharedByCopies('ID_FIELD', systemField('id', 'string'))
/** Set by the store on every item. */
export const SYSTEM_KEYS: readonly string[] = ['id', 'created', 'updated', '_etag']
const RESERVED_KEYS = ['created', 'updated', '_etag', '$inc', '$unset', '__proto__']

function objectSchema(schema: unknown): Schema {
  if (!isSchema(schema))
    refuseDefinition('schema', 'must be a zod 4 object, such as z.object({ name: z.string() })')
  const def = definitionOf(schema)
  if (def.type === 'readonly' || def.type === 'lazy') {
    return withChecks(objectSchema(innerSchemas(schema, 'output')?.[0]), def.checks ?? [])
  }
  if (def.type === 'pipe')
    refuseDefinition('schema', 'a transform of the whole item cannot be patched; transform its fields')
  if (def.type !== 'object')
    refuseDefinition('schema', `must be a z.object, not of type ${def.type}; put it in a field`)
  const shape = shapeOf(schema)
  for (const key of RESERVED_KEYS) {
    if (Object.hasOwn(shape, key))
      refuseDefinition(key, 'is a name that the store uses itself; rename or omit the field')
  }
  checkAllZod4(schema)
  checkStorable(schema)
  if (shape.id && !variantsOf(shape.id, 'output').every(canBeString))
    refuseDefinition('id', 'must be a string schema, such as z.uuid(); rename the field to keep another type')
  return schema
}

function canBeString(variant: Schema): boolean {
  const values = variant._zod.values
  if (values) return [...values].every((value) => typeof value === 'string' || value === undefined)
  return isOpaque(variant) || ['string', 'template_literal'].includes(definitionOf(variant).type)
}

function listOf(option: string, value: unknown): unknown[] {
  return Array.isArray(value)
    ? value
    : value === undefined
      ? []
      : refuseDefinition(option, 'must be an array')
}

function pathsOf(option: string, value: unknown): string[] {
  return listOf(option, value).map((path) =>
    typeof path === 'string'
      ? path
      : refuseDefinition(option, 'must hold dotted paths, such as "address.city"'),
  )
}

/** A path inside an array could not keep its value when a client reorders the elements. */
function guardedPaths(option: string, schema: Schema, value: unknown): string[] {
  return pathsOf(option, value).map((path) => {
    if (path === 'id' && option === 'readOnly') return path
    if (SYSTEM_KEYS.includes(path)) refuseDefinition(path, `is a system field, so it cannot be in ${option}`)
    const resolved = resolvePath(schema, path.split('.'))
    if (typeof resolved === 'string') refuseDefinition(path, resolved)
    const [array] = resolved.arrays
    return array === undefined
      ? path
      : refuseDefinition(path, `is inside an array; list "${array}" in ${option} instead`)
  })
}

function checkGroup(option: string, group: Field[]): Field[] {
  const name = group.map((field) => field.path).join(',')
  if (group.length === 0) refuseDefinition(option, 'holds an empty list of paths')
  if (new Set(group).size < group.length) refuseDefinition(name, `names a path twice in ${option}`)
  if (group.filter((field) => field.many).length > 1)
    refuseDefinition(name, `an entry of ${option} can hold only one array`)
  return group
}

function checkCompound(group: Field[], filterable: Map<string, Field>, sortable: Map<string, Field>): void {
  const last = group.at(-1) as Field
  if (group.length < 2)
    refuseDefinition(last.path, 'an entry of indexes is equality paths, then one ordered path')
  for (const { path } of group.slice(0, -1)) {
    if (!filterable.has(path) || path === 'id')
      refuseDefinition(path, 'must be filterable, and not id, to lead an index')
  }
  if (last.many) refuseDefinition(last.path, 'is an array, so it cannot be the ordered path of an index')
  if (!filterable.has(last.path) && !sortable.has(last.path)) {
    refuseDefinition(last.path, 'must be filterable or sortable to end an index')
  }
}

function feedLengthOf(changes: unknown): number {
  if (!isDoc(changes)) refuseDefinition('changes', 'must be like { maxLength: 10000 }')
  checkOptions('invalid_definition', 'changes', changes, ['maxLength'])
  const { maxLength } = changes
  if (Number.isSafeInteger(maxLength) && (maxLength as number) > 0) return maxLength as number
  return refuseDefinition(
    'changes.maxLength',
    'must be a whole number of 1 or more: how many changes to keep',
  )
}

const NOT_ACROSS_SLOTS = {
  unique: 'a unique rule could not be checked in the script that writes',
  references: 'a reference could not be checked in the script that writes',
  changes: 'their changes have no single order',
}

function partitionsOf(definition: Doc): number | undefined {
  const { partitions = 1 } = definition
  if (
    typeof partitions !== 'number' ||
    !Number.isInteger(partitions) ||
    partitions < 1 ||
    partitions > LIMITS.partitions
  ) {
    refuseDefinition('partitions', `must be a whole number from 1 to ${LIMITS.partitions}`)
  }
  if (partitions === 1) return undefined
  for (const [option, reason] of Object.entries(NOT_ACROSS_SLOTS)) {
    if (Object.keys(definition[option] ?? {}).length === 0) continue
    refuseDefinition(option, `cannot go with partitions: they lie in different slots, so ${reason}`)
  }
  return partitions
}

export function buildModel(definition: unknown): Model {
  checkOptions('invalid_definition', 'defineResource', definition, OPTIONS)
  const { name } = definition
  if (typeof name !== 'string' || !NAME.test(name)) {
    refuseDefinition('name', NAME_RULE)
  }
  const schema = objectSchema(definition.schema)
  const folded = pathsOf('caseInsensitive', definition.caseInsensitive)
  const system = [ID_FIELD, systemField('created', 'date'), systemField('updated', 'date')]
  const fields = new Map(system.map((field) => [field.path, field]))
  for (const path of folded) {
    if (SYSTEM_KEYS.includes(path))
      refuseDefinition(path, 'is always compared exactly; remove it from caseInsensitive')
    fields.set(path, describeField(schema, path, true))
  }
  const fieldAt = (path: string): Field => {
    if (!fields.has(path)) fields.set(path, describeField(schema, path, false))
    return fields.get(path) as Field
  }
  const withId = (option: string): Map<string, Field> =>
    new Map(['id', ...pathsOf(option, definition[option])].map((path) => [path, fieldAt(path)]))
  const groups = (option: string): Field[][] =>
    listOf(option, definition[option]).map((entry) =>
      checkGroup(option, pathsOf(option, Array.isArray(entry) ? entry : [entry]).map(fieldAt)),
    )

  const filterable = withId('filterable')
  const references = referencesOf(schema, definition.references, fieldAt)
  for (const [path, { field }] of references) filterable.set(path, field)
  const sortable = withId('sortable')
  for (const { path, many } of sortable.values()) {
    if (many) refuseDefinition(path, 'is an array or inside one, so it has no single value to sort by')
  }
  const compound = groups('indexes')
  for (const group of compound) checkCompound(group, filterable, sortable)
  const shape = shapeOf(schema)
  return {
    name,
    schema,
    keys: Object.keys(shape).filter((key) => key !== 'id'),
    declaresId: Object.hasOwn(shape, 'id'),
    loose: otherKeysOf(schema) !== undefined,
    unique: groups('unique').filter((group) => !group.includes(ID_FIELD)),
    fields,
    filterable,
    sortable,
    searchable: new Map(
      pathsOf('searchable', definition.searchable).map((path) => [path, wordsField(fieldAt(path))]),
    ),
    compound,
    references,
    files: filesOf(definition.files),
    partitions: partitionsOf(definition),
    ttl: definition.ttl === undefined ? undefined : lifeOf(definition.ttl, 'invalid_definition'),
    feedLength: definition.changes === undefined ? undefined : feedLengthOf(definition.changes),
    hidden: guardedPaths('hidden', schema, definition.hidden),
    readOnly: guardedPaths('readOnly', schema, definition.readOnly),
  }
}
