/**
 * Turns a parsed filter and order into the data that the query script runs. The plan lists the ways to answer the
 * query. The script chooses one, because only the script can read the exact sizes cheaply.
 */

import { type Condition, conjunctsOf, type Interval } from '../../query/conditions.js'
import type { SortOrder } from '../../query/order.js'
import { splitResidual } from '../../query/residual.js'
import { isValueTerm, MISSING } from '../../query/values/terms.js'
import type { Field } from '../../schema/model/fields.js'
import type { Index } from '../format/indexes.js'
import {
  ALL_IDS,
  type IndexFinder,
  type IndexLookup,
  intervalOf,
  lookupOf,
  overlap,
  type SortedSet,
  sortedSetOf,
  UNBOUNDED,
  type Window,
  windowOf,
} from './lookups.js'

/** The indices of a model. Each function throws if its index is not complete. */
export interface ReadyIndexes {
  readonly forFilter: IndexFinder
  readonly forSort: IndexFinder
  /** The name of the complete index with a SET per value of a field, if there is one. */
  readonly setsOf: (field: Field) => string | undefined
  /** Only the complete ones. */
  readonly compound: readonly { readonly fields: readonly Field[]; readonly index: Index }[]
}

/** One column of the order: the window of a ZSET to walk, and the lookups that walking it leaves to probe. */
export interface SortLevel extends Window {
  readonly descending: boolean
  readonly probe: readonly number[]
  /** The index with a SET for each of this column's terms, which is quicker to probe than its ZSET. */
  readonly sets?: string | undefined
  /** For the second column: a compound index with a ZSET of it for each term of the first. */
  readonly grouped?: string | undefined
}

export interface Plan {
  readonly lookups: readonly IndexLookup[]
  /** The positions of the lookups that together select the matches. */
  readonly filter: readonly number[]
  readonly order: readonly SortLevel[]
}

/** One of the conditions that must all hold. */
interface Clause {
  readonly condition: Condition
  readonly interval: (Interval & { field: Field }) | undefined
}

/** A range of a ZSET that answers some clauses by itself. */
interface Cover {
  readonly window: Window
  readonly clauses: readonly Clause[]
}

/** Ranges on one path become one clause, so that `{ $gte, $lt }` is one lookup of an exact size. */
function clausesOf(where: Condition): Clause[] {
  const conditions: Condition[] = []
  for (const condition of conjunctsOf(where)) {
    const single = condition.op === 'range' && intervalOf(condition)
    const twin = single
      ? conditions.findIndex((other) => other.op === 'range' && other.field === single.field)
      : -1
    if (single && twin >= 0) {
      conditions[twin] = {
        op: 'range',
        field: single.field,
        ...overlap(single, conditions[twin] as Interval),
      }
    } else conditions.push(condition)
  }
  return conditions.map((condition) => ({ condition, interval: intervalOf(condition) }))
}

/** The values that a clause allows for a field, if it lists them. */
function listedTerms({ condition }: Clause, field: Field): string[] | undefined {
  if (
    condition.op !== 'in' ||
    condition.field.path !== field.path ||
    condition.field.collation === 'words' ||
    condition.terms.has(MISSING)
  )
    return undefined
  return [...condition.terms].every(isValueTerm) ? [...condition.terms] : undefined
}

function coverOf(sorted: SortedSet, field: Field, clauses: readonly Clause[], covered: Clause[] = []): Cover {
  const bounding = clauses.filter((clause) => clause.interval?.field === field)
  const interval = bounding.reduce((all, clause) => overlap(all, clause.interval as Interval), UNBOUNDED)
  return { window: windowOf(sorted, interval), clauses: [...covered, ...bounding] }
}

/** The compound indices whose leading paths the filter pins to one value each, widest cover first. */
function compoundCovers(indexes: ReadyIndexes, clauses: readonly Clause[]): (Cover & { field: Field })[] {
  const covers = indexes.compound.flatMap(({ fields, index }) => {
    const pins = fields.slice(0, -1).map((field) => clauses.find((c) => listedTerms(c, field)?.length === 1))
    if (!pins.every((pin) => pin !== undefined)) return []
    const prefix = pins.flatMap((pin, i) => listedTerms(pin, fields[i] as Field) as string[])
    const field = fields.at(-1) as Field
    return [{ field, ...coverOf(sortedSetOf(index, prefix), field, clauses, pins) }]
  })
  return covers.sort((a, b) => b.clauses.length - a.clauses.length)
}

function isCounted({ condition }: Clause, indexes: ReadyIndexes): boolean {
  return condition.op === 'in' && indexes.forFilter(condition.field).kind === 'counted'
}

export function planQuery(
  where: Condition,
  order: SortOrder,
  indexes: ReadyIndexes,
): { plan: Plan; residual: Condition | undefined } {
  const { indexed, residual } = splitResidual(where)
  const clauses = clausesOf(indexed)
  const lookups = clauses.map(({ condition }) => lookupOf(condition, indexes.forFilter))
  const positions = clauses.map((_, i) => i)
  const outside = (cover: Cover): number[] =>
    positions.filter((i) => !cover.clauses.includes(clauses[i] as Clause))
  const compounds = compoundCovers(indexes, clauses)

  let filter = positions
  const [widest] = compounds
  // Bitmaps count enums at any size, which a compound index beats only by covering the whole filter.
  const better =
    widest && (widest.clauses.length === clauses.length || !clauses.every((c) => isCounted(c, indexes)))
  if (better && widest.clauses.length > 1) {
    filter = [...outside(widest), lookups.push({ op: 'window', ...widest.window }) - 1]
  }

  const levels = order.map(({ field, descending }, depth): SortLevel => {
    const pinned = compounds.find((compound) => compound.field === field)
    const cover = pinned ?? coverOf(sortedSetOf(indexes.forSort(field)), field, clauses)
    const { key, by, min, max } = cover.window
    const level = { key, by, min, max, descending, probe: outside(cover) }
    if (order.length === 1 || (order.length === 2 && descending === order[1]?.descending)) return level
    const pair = ({ fields }: ReadyIndexes['compound'][number]): boolean =>
      fields.length === 2 && fields[0] === order[0]?.field && fields[1] === field
    const grouped = depth === 1 && !pinned ? indexes.compound.find(pair)?.index.name : undefined
    return { ...level, sets: indexes.setsOf(field), grouped }
  })
  return { plan: { lookups, filter, order: levels }, residual }
}

/** How many bitmaps a count of the plan's matches would read. To combine two takes a temporary key. */
export function bitmapsIn({ lookups, filter }: Plan): number {
  const bitmaps = (lookup: IndexLookup): number => {
    if (lookup.op === 'sets') return lookup.counted ? (lookup.disjoint ? 1 : lookup.terms.length) : 0
    return 'of' in lookup ? lookup.of.reduce((sum, part) => sum + bitmaps(part), 0) : 0
  }
  return filter.reduce((sum, position) => sum + bitmaps(lookups[position] as IndexLookup), 0)
}

/** Every item, by id. It needs no index, and so no model. */
export const BY_ID: Plan = {
  lookups: [],
  filter: [],
  order: [{ ...windowOf(sortedSetOf(ALL_IDS), UNBOUNDED), descending: false, probe: [] }],
}
