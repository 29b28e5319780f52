/** Indices as data. The catalogue stores these, so that any process can maintain any of them. */

import { sortTypeOf } from '../../query/order.js'
import { NULL, numberOfTerm, numberTerm, TYPE_PREFIX } from '../../query/values/terms.js'
import type { CollatedPath, Field } from '../../schema/model/fields.js'
import { ID_FIELD, type Model } from '../../schema/model/model.js'

/**
 * `set`: a SET per value. `counted`: the same, with a bitmap per value. `unique`: a HASH from value to id.
 * `reference`: a SET per value, which is the id of an item of the resource `to`.
 * The ordered kinds are a ZSET by the last path, one for each combination of the paths before it:
 * `number` and `date` by score, `text` by member, `id` by id alone.
 */
export const INDEX_KINDS = ['set', 'counted', 'unique', 'reference', 'number', 'date', 'text', 'id'] as const
export type IndexKind = (typeof INDEX_KINDS)[number]

export interface IndexSpec {
  readonly kind: IndexKind
  readonly paths: readonly CollatedPath[]
  readonly to?: string
}

export interface Index extends IndexSpec {
  /** A letter for the kind and a number that is never used again. It begins the index's keys. */
  readonly name: string
  readonly state: 'building' | 'ready' | 'dropping'
}

/** A sort term as a ZSET has it: a score, or the term itself. Items without a value score lowest. */
export function sortKeyOf(kind: IndexKind, term: string): string {
  if (kind !== 'number' && kind !== 'date') return term
  return term === NULL ? '-inf' : String(numberOfTerm(term))
}

export function termOfSortKey(kind: IndexKind, key: string): string {
  if (kind !== 'number' && kind !== 'date') return key
  return key === '-inf' ? NULL : numberTerm(TYPE_PREFIX[kind], Number(key))
}

function specOf(kind: IndexKind, fields: readonly Field[]): IndexSpec {
  return { kind, paths: fields.map(({ segments, collation }) => ({ segments, collation })) }
}

export function orderedSpec(fields: readonly Field[]): IndexSpec {
  return specOf(sortTypeOf(fields.at(-1) as Field), fields)
}

/** The index that answers filters on a path. A ZSET that is there for sorting serves them as well. */
export function filterSpec(model: Model, field: Field): IndexSpec {
  if (field.collation === 'words') return specOf('set', [field])
  const reference = model.references.get(field.path)
  if (reference) return { ...specOf('reference', [field]), to: reference.to }
  if (field.few) return specOf('counted', [field])
  const ordered = model.sortable.has(field.path) || sortTypeOf(field) !== 'text'
  return ordered && !field.many ? orderedSpec([field]) : specOf('set', [field])
}

export function uniqueSpec(fields: readonly Field[]): IndexSpec {
  return specOf('unique', fields)
}

/** Equal for two specs exactly when one index serves both. */
export function signatureOf({ kind, paths, to }: IndexSpec): string {
  return JSON.stringify([kind, to, paths.map(({ segments, collation }) => [segments, collation])])
}

export function indexPathsOf(spec: IndexSpec): string[] {
  return spec.paths.map(({ segments }) => segments.join('.'))
}

/** Every index that a model needs, once. */
export function indexSpecsOf(model: Model): IndexSpec[] {
  const declared = (fields: ReadonlyMap<string, Field>): Field[] =>
    [...fields.values()].filter((f) => f !== ID_FIELD)
  const specs = [
    ...declared(model.filterable).map((field) => filterSpec(model, field)),
    ...declared(model.sortable).map((field) => orderedSpec([field])),
    ...declared(model.searchable).map((field) => filterSpec(model, field)),
    ...model.compound.map(orderedSpec),
    ...model.unique.map(uniqueSpec),
  ]
  return [...new Map(specs.map((spec) => [signatureOf(spec), spec])).values()]
}
