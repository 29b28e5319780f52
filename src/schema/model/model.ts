/** Checks a resource's definition and turns it into a model, which the rest of the package works from. */

import { sharedByCopies } from '../../copies.js'
import { type ErrorCode, errorAt, refuseDefinition } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { isOpaque, mayBeOmitted, type Schema, variantsOf } from '../description.js'
import { memoize } from '../memoize.js'
import { checkOptions, NAME, NAME_RULE } from '../names.js'
import { type Doc, isDoc } from '../values/documents.js'
import { MAX_CHECKED_NODES, readItemSchema } from '../zod/check.js'
import { relax } from '../zod/derive.js'
import { describeField, type Field, resolvePath, systemField, wordsField } from './fields.js'
import { type Reference, referencesOf } from './references.js'

export interface Model {
  readonly name: string
  /** The description of the zod object. */
  readonly schema: Schema
  /** The top-level fields, without `id`. */
  readonly keys: readonly string[]
  readonly declaresId: boolean
  /** The schema keeps keys that it does not declare. */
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
  /** The default time to live of an item, in milliseconds. */
  readonly ttl: number | undefined
  /** How many changes the feed keeps. Undefined without a feed. */
  readonly feedLength: number | undefined
  /** The size limit of each file in bytes, by name. */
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

const UNSTORABLE: Partial<Record<string, string>> = {
  map: 'use z.record',
  set: 'use z.array',
  nan: 'use null',
  file: 'store its content as a string',
  symbol: 'use a string',
  promise: 'use the type that it resolves to',
  function: 'remove it',
}

/** Refuses a schema with a type that would not read back as written. */
function checkStorable(root: Schema): void {
  const seen = new Set<Schema>()
  const queue: [Schema, string[]][] = [[root, []]]
  for (const [schema, path] of queue) {
    // Reading the rest of the queue would build further levels of an endless schema.
    if (seen.size > MAX_CHECKED_NODES) return
    for (const variant of variantsOf(schema, 'output')) {
      if (seen.has(variant) || seen.size > MAX_CHECKED_NODES || path.length > LIMITS.itemDepth) continue
      seen.add(variant)
      const { kind, instanceOf, members, elements = [], otherKeys } = variant
      if (instanceOf && instanceOf !== Date) {
        const message = `an instance of ${instanceOf.name} cannot be stored exactly; transform it to plain data`
        refuseDefinition(path.join('.'), message)
      }
      if (UNSTORABLE[kind])
        refuseDefinition(path.join('.'), `a ${kind} cannot be stored exactly; ${UNSTORABLE[kind]}`)
      for (const [key, member] of Object.entries(members)) queue.push([member, [...path, key]])
      for (const inner of [...elements, otherKeys]) if (inner) queue.push([inner, path])
    }
  }
}

function canBeString(variant: Schema): boolean {
  if (!variant.values) return isOpaque(variant) || variant.type === 'string'
  return [...variant.values].every((value) => typeof value === 'string' || value === undefined)
}

function itemSchemaOf(given: unknown): Schema {
  const schema = readItemSchema(given)
  const reserved = RESERVED_KEYS.find((key) => Object.hasOwn(schema.members, key))
  if (reserved) refuseDefinition(reserved, 'is a name that the store uses itself; rename or omit the field')
  checkStorable(schema)
  const { id } = schema.members
  if (id && !variantsOf(id, 'output').every(canBeString))
    refuseDefinition('id', 'must be a string schema, such as z.uuid(); rename the field to keep another type')
  return schema
}

/** True for a whole number of 1 or more. */
function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) > 0
}

/** Checks the `files` option. */
function filesOf(option: unknown = {}): Map<string, number> {
  if (!isDoc(option)) refuseDefinition('files', 'must be like { avatar: { maxBytes: 1_000_000 } }')
  const limits = Object.entries(option).map(([name, rules]): [string, number] => {
    const path = `files.${name}`
    if (!NAME.test(name)) refuseDefinition(path, NAME_RULE)
    checkOptions('invalid_definition', path, rules, ['maxBytes'])
    if (isCount(rules.maxBytes)) return [name, rules.maxBytes]
    return refuseDefinition(`${path}.maxBytes`, 'must be a whole number of 1 or more')
  })
  return new Map(limits)
}

function listOf(option: string, value: unknown = []): unknown[] {
  return Array.isArray(value) ? value : refuseDefinition(option, 'must be an array')
}

function pathsOf(option: string, value: unknown): string[] {
  const paths = listOf(option, value)
  if (paths.every((path) => typeof path === 'string')) return paths
  return refuseDefinition(option, 'must hold dotted paths, such as "address.city"')
}

/** Checks `hidden` or `readOnly`. A path inside an array is refused, since a client can reorder the elements. */
function guardedPaths(option: string, schema: Schema, value: unknown): string[] {
  return pathsOf(option, value).map((path) => {
    if (path === 'id' && option === 'readOnly') return path
    if (SYSTEM_KEYS.includes(path)) refuseDefinition(path, `is a system field, so it cannot be in ${option}`)
    const resolved = resolvePath(schema, path.split('.'))
    if (typeof resolved === 'string') refuseDefinition(path, resolved)
    const [array] = resolved.arrays
    if (array === undefined) return path
    return refuseDefinition(path, `is inside an array; list "${array}" in ${option} instead`)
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
  if (isCount(changes.maxLength)) return changes.maxLength
  refuseDefinition('changes.maxLength', 'must be a whole number of 1 or more: how many changes to keep')
}

const NOT_ACROSS_SLOTS = {
  unique: 'a unique rule could not be checked in the script that writes',
  references: 'a reference could not be checked in the script that writes',
  changes: 'their changes have no single order',
}

function partitionsOf(definition: Doc): number | undefined {
  const { partitions = 1 } = definition
  if (!isCount(partitions) || partitions > LIMITS.partitions) {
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
  const schema = itemSchemaOf(definition.schema)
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
  return {
    name,
    schema,
    keys: Object.keys(schema.members).filter((key) => key !== 'id'),
    declaresId: Object.hasOwn(schema.members, 'id'),
    loose: schema.otherKeys !== undefined,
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
    ttl: definition.ttl === undefined ? undefined : ttlToMs(definition.ttl, 'invalid_definition'),
    feedLength: definition.changes === undefined ? undefined : feedLengthOf(definition.changes),
    hidden: guardedPaths('hidden', schema, definition.hidden),
    readOnly: guardedPaths('readOnly', schema, definition.readOnly),
  }
}

/** The model without the rules that a hook has yet to satisfy: required read-only fields, and checks of the whole item. */
export const relaxedModelOf: (model: Model) => Model = memoize((model) => {
  const required = Object.entries(model.schema.members).filter(([, member]) => !mayBeOmitted(member))
  const keys = required.map(([key]) => key).filter((key) => model.readOnly.includes(key))
  return { ...model, schema: relax(model.schema, keys) }
})

/** Checks a `ttl` in seconds, and returns it in whole milliseconds. */
export function ttlToMs(ttl: unknown, code: ErrorCode): number {
  if (typeof ttl === 'number' && ttl > 0 && ttl <= LIMITS.ttlSeconds)
    return Math.max(1, Math.round(ttl * 1000))
  throw errorAt(code, 'ttl', `must be a number of seconds above 0 and at most ${LIMITS.ttlSeconds}`)
}
