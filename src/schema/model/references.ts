/** Checks the `references` option, and removes references to deleted items from a value. */
import { refuseDefinition } from '../../errors.js'
import { declaresOptionalOutput, memberOf, type Schema } from '../description.js'
import { checkOptions, suggest } from '../names.js'
import { type Doc, isDoc, own, put } from '../values/documents.js'
import { type Field, leavesAt, type ResolvedPath, resolvePath } from './fields.js'

/** What happens to an item whose target is deleted. The schema turns `setNull` into one of the last three. */
export type OnDelete = 'restrict' | 'cascade' | 'null' | 'unset' | 'remove'

export interface Reference {
  readonly field: Field
  readonly to: string
  readonly onDelete: OnDelete
}

const ACTIONS = ['restrict', 'cascade', 'setNull']

function isOptional(schema: Schema, segments: readonly string[]): boolean {
  const holders = leavesAt(schema, segments.slice(0, -1))
  const members = holders.flatMap((holder) => memberOf(holder, segments.at(-1) as string) ?? [])
  return members.every(declaresOptionalOutput)
}

function isAlwaysArray(schema: Schema, { segments }: Field): boolean {
  const { variants } = resolvePath(schema, segments) as ResolvedPath
  return variants.every((variant) => ['array', 'null', 'undefined'].includes(variant.kind))
}

function setNullActionOf(schema: Schema, field: Field): OnDelete {
  if (field.endsInArray && isAlwaysArray(schema, field)) return 'remove'
  if (field.endsInArray)
    refuseDefinition(field.path, 'cannot lose an id and still fit its schema; use z.array for setNull')
  if (field.nullable && !field.untyped) return 'null'
  if (isOptional(schema, field.segments)) return 'unset'
  return refuseDefinition(field.path, 'must be nullable, optional or an array for setNull')
}

export function referencesOf(
  schema: Schema,
  given: unknown,
  fieldAt: (path: string) => Field,
): Map<string, Reference> {
  if (given === undefined) return new Map()
  if (!isDoc(given)) refuseDefinition('references', "must be like { author: { to: 'users' } }")
  const references = Object.entries(given).map(([path, options]): Reference => {
    if (!isDoc(options)) refuseDefinition(path, "must be like { to: 'users' }")
    checkOptions('invalid_definition', `the reference ${path}`, options, ['to', 'onDelete'])
    const { to, onDelete = 'restrict' } = options
    const field = fieldAt(path)
    const text = field.types.has('string') && (field.untyped || field.types.size === 1)
    if (path === 'id')
      refuseDefinition(path, 'cannot be a reference; add a field for that and make it unique')
    if (!text || field.collation !== 'plain')
      refuseDefinition(path, 'must hold ids: strings that are not caseInsensitive')
    if (typeof to !== 'string' || to === '') refuseDefinition(path, 'needs `to`, the name of a resource')
    if (!ACTIONS.includes(onDelete as string)) {
      refuseDefinition(path, `has an unknown onDelete; ${suggest(String(onDelete), ACTIONS)}`)
    }
    return {
      field,
      to,
      onDelete: onDelete === 'setNull' ? setNullActionOf(schema, field) : (onDelete as OnDelete),
    }
  })
  return new Map(references.map((reference) => [reference.field.path, reference]))
}

/** Returns a copy of a value without the references at a path whose target `isGone`. */
export function withoutTargets(
  value: unknown,
  segments: readonly string[],
  action: OnDelete,
  isGone: (id: unknown) => boolean,
): unknown {
  const [key, ...rest] = segments
  if (key === undefined) {
    if (Array.isArray(value)) return value.filter((id) => !isGone(id))
    return isGone(value) ? (action === 'unset' ? undefined : null) : value
  }
  if (Array.isArray(value)) return value.map((element) => withoutTargets(element, segments, action, isGone))
  if (!isDoc(value) || own(value, key) === undefined) return value
  const copy: Doc = { ...value }
  put(copy, key, withoutTargets(value[key], rest, action, isGone))
  return copy
}
