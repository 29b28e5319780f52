/**
 * Turns a parsed filter and order into the plan that the query script runs: index keys, and bounds in Redis's own
 * syntax. The plan lists the ways to answer the query. The script chooses one, because only the script can read the
 * exact sizes cheaply.
 */

import { type Condition, conjunctsOf, type Interval, splitResidual } from '../../query/conditions.js'
import type { SortOrder } from '../../query/order.js'
import {
  ANY_VALUE,
  abovePrefix,
  compareText,
  isValueTerm,
  justAbove,
  MISSING,
  NULL,
  numberOfTerm,
  stringOfTerm,
  TYPE_PREFIX,
} from '../../query/values/terms.js'
import type { Field } from '../../schema/model/fields.js'
import type { Index } from '../format/indexes.js'

/** A ZSET, and whether it is ordered by score, by a term in each member, or by id alone. */
export interface SortedSet {
  readonly key: string
  readonly by: 'score' | 'term' | 'id'
}

export interface Window extends SortedSet {
  readonly min: string
  readonly max: string
}

/** A condition as lua/lib/conditions.lua reads it. */
export type IndexLookup =
  /** `disjoint`: no item is in two parts, so their sizes add up. */
  | { readonly op: 'and' | 'or'; readonly of: readonly IndexLookup[]; readonly disjoint?: boolean }
  | { readonly op: 'not'; readonly of: readonly [IndexLookup] }
  | {
      readonly op: 'sets'
      readonly index: string
      readonly terms: readonly string[]
      readonly disjoint: boolean
      readonly counted: boolean
    }
  /** The sets of every term in an interval. `prefix`: those are the terms that begin with `from`. */
  | ({
      readonly op: 'span'
      readonly index: string
      readonly disjoint: boolean
      readonly prefix: boolean
    } & Interval)
  | ({ readonly op: 'window' } & Window)
  | ({ readonly op: 'points'; readonly points: readonly string[] } & SortedSet)
  | { readonly op: 'ids'; readonly ids: readonly string[] }

/** As much of an index as a plan needs. */
export type NamedIndex = Pick<Index, 'name' | 'kind'>

/** Finds the complete index that answers filters on a field. */
export type IndexFinder = (field: Field) => NamedIndex

export const ALL_IDS = { name: 'ids', kind: 'id' } as const
const UNBOUNDED: Interval = { from: NULL, to: ANY_VALUE.to }
const NOTHING_THERE: Interval = { from: NULL, to: justAbove(NULL) }

export function sortedSetOf(index: NamedIndex, prefix: readonly string[] = []): SortedSet {
  const key = prefix.length > 0 ? `${index.name}:${prefix.join('\t')}` : index.name
  return { key, by: index.kind === 'text' ? 'term' : index.kind === 'id' ? 'id' : 'score' }
}

/** Missing values score -inf, so no bound that comes from a value may include that. */
function scoreBound(bound: string, lower: boolean): string {
  if (!isValueTerm(bound)) return lower === (bound === NULL) ? '-inf' : '(-inf'
  if (bound.length === 1)
    return bound === TYPE_PREFIX.number || bound === TYPE_PREFIX.date || bound === ANY_VALUE.from
      ? '(-inf'
      : '+inf'
  const score = numberOfTerm(bound)
  if (!Number.isFinite(score)) return score < 0 ? '(-inf' : '+inf'
  return lower === bound.endsWith('\n') ? `(${score}` : `${score}`
}

function idBound(bound: string, lower: boolean): string {
  if (!bound.startsWith(TYPE_PREFIX.string)) return bound < TYPE_PREFIX.string ? '-' : '+'
  const above = bound.endsWith('\n')
  return (lower === above ? '(' : '[') + stringOfTerm(above ? bound.slice(0, -1) : bound)
}

function windowOf(sorted: SortedSet, { from, to }: Interval): Window {
  const { key, by } = sorted
  if (by === 'term' && from === UNBOUNDED.from && to === UNBOUNDED.to) return { key, by, min: '-', max: '+' }
  if (by === 'term') return { key, by, min: `[${from}`, max: `(${to}` }
  const bound = by === 'score' ? scoreBound : idBound
  return { key, by, min: bound(from, true), max: bound(to, false) }
}

/** The one interval of an ordered index that a condition selects, if it is one. */
export function intervalOf(condition: Condition): (Interval & { field: Field }) | undefined {
  const inner = condition.op === 'not' ? condition.of : condition
  if ((inner.op !== 'in' && inner.op !== 'range') || inner.field.many) return undefined
  if (inner.op === 'range') return inner === condition && !inner.field.untyped ? inner : undefined
  const { field, terms } = inner
  if (field.untyped) return undefined
  const values = [...terms].filter(isValueTerm)
  if (values.length === 0 && terms.has(MISSING) && (terms.has(NULL) || !field.nullable)) {
    return { field, ...(inner === condition ? NOTHING_THERE : ANY_VALUE) }
  }
  const [term] = values
  return term && terms.size === 1 && inner === condition
    ? { field, from: term, to: justAbove(term) }
    : undefined
}

function overlap(a: Interval, b: Interval): Interval {
  return {
    from: compareText(a.from, b.from) > 0 ? a.from : b.from,
    to: compareText(a.to, b.to) < 0 ? a.to : b.to,
  }
}

export function isSetIndex({ kind }: Pick<Index, 'kind'>): boolean {
  return kind === 'set' || kind === 'counted' || kind === 'reference'
}

function pointsLookup(index: NamedIndex, terms: ReadonlySet<string>): IndexLookup {
  const sorted = sortedSetOf(index)
  const values = [...terms].filter(isValueTerm)
  if (sorted.by === 'id') return { op: 'ids', ids: values.map(stringOfTerm) }
  const points = sorted.by === 'term' ? values : values.map(numberOfTerm).filter(Number.isFinite).map(String)
  if (!terms.has(MISSING)) return { op: 'points', ...sorted, points }
  const noValue = sorted.by === 'term' ? NULL : '-inf'
  const lowest: IndexLookup = { op: 'points', ...sorted, points: [...points, noValue] }
  if (terms.has(NULL)) return lowest
  return { op: 'and', of: [lowest, { op: 'not', of: [nullsOf(index)] }] }
}

/** Null and missing sort together, so an ordered index keeps a set of the explicit nulls for `$exists`. */
export function nullSetOf(indexName: string): string {
  return `s${indexName.slice(1)}`
}

function nullsOf(index: Pick<Index, 'name'>): IndexLookup {
  return { op: 'sets', index: nullSetOf(index.name), terms: [NULL], disjoint: true, counted: false }
}

/** For a condition that the indices answer in full. */
function lookupOf(condition: Condition, find: IndexFinder): IndexLookup {
  const interval = intervalOf(condition)
  if (interval && !isSetIndex(find(interval.field))) {
    return { op: 'window', ...windowOf(sortedSetOf(find(interval.field)), interval) }
  }
  if (condition.op === 'and' || condition.op === 'or') {
    return { op: condition.op, of: condition.of.map((part) => lookupOf(part, find)) }
  }
  if (condition.op === 'not') return { op: 'not', of: [lookupOf(condition.of, find)] }
  if (condition.op !== 'in' && condition.op !== 'range')
    throw new TypeError(`no index answers ${condition.op}`)
  const index = find(condition.field)
  const disjoint = !condition.field.many && !condition.field.untyped
  if (condition.op === 'range') {
    if (!isSetIndex(index)) return { op: 'window', ...windowOf(sortedSetOf(index), condition) }
    const { from, to } = condition
    const prefix = from.startsWith(TYPE_PREFIX.string) && !from.endsWith('\n') && to === abovePrefix(from)
    return { op: 'span', index: index.name, from, to, disjoint, prefix }
  }
  if (!isSetIndex(index)) return pointsLookup(index, condition.terms)
  const counted = index.kind === 'counted'
  return { op: 'sets', index: index.name, terms: [...condition.terms], disjoint, counted }
}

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
      const both = overlap(single, conditions[twin] as Interval)
      conditions[twin] = { op: 'range', field: single.field, ...both }
    } else conditions.push(condition)
  }
  return conditions.map((condition) => ({ condition, interval: intervalOf(condition) }))
}

/** The values that a clause allows for a field, if it lists them. */
function listedTerms({ condition }: Clause, field: Field): string[] | undefined {
  if (condition.op !== 'in' || condition.field.path !== field.path) return undefined
  const terms = [...condition.terms]
  return condition.field.collation !== 'words' && terms.every(isValueTerm) ? terms : undefined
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
