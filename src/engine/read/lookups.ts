/** Conditions as lua/lib/conditions.lua reads them: index keys and bounds in Redis's own syntax. */

import type { Condition, Interval } from '../../query/conditions.js'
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

/** Finds the complete index that answers filters on a field. */
export type IndexFinder = (field: Field) => Pick<Index, 'name' | 'kind'>

export const ALL_IDS = { name: 'ids', kind: 'id' } as const
export const UNBOUNDED: Interval = { from: NULL, to: ANY_VALUE.to }
const NOTHING_THERE: Interval = { from: NULL, to: justAbove(NULL) }

export function sortedSetOf(index: Pick<Index, 'name' | 'kind'>, prefix: readonly string[] = []): SortedSet {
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

export function windowOf(sorted: SortedSet, { from, to }: Interval): Window {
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

export function overlap(a: Interval, b: Interval): Interval {
  return {
    from: compareText(a.from, b.from) > 0 ? a.from : b.from,
    to: compareText(a.to, b.to) < 0 ? a.to : b.to,
  }
}

export function isSetIndex({ kind }: Pick<Index, 'kind'>): boolean {
  return kind === 'set' || kind === 'counted' || kind === 'reference'
}

function pointsLookup(index: Pick<Index, 'name' | 'kind'>, terms: ReadonlySet<string>): IndexLookup {
  const sorted = sortedSetOf(index)
  const values = [...terms].filter(isValueTerm)
  if (sorted.by === 'id') return { op: 'ids', ids: values.map(stringOfTerm) }
  const points = sorted.by === 'term' ? values : values.map(numberOfTerm).filter(Number.isFinite).map(String)
  if (!terms.has(MISSING)) return { op: 'points', ...sorted, points }
  const lowest: IndexLookup = {
    op: 'points',
    ...sorted,
    points: [...points, sorted.by === 'term' ? NULL : '-inf'],
  }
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
export function lookupOf(condition: Condition, find: IndexFinder): IndexLookup {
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
  return {
    op: 'sets',
    index: index.name,
    terms: [...condition.terms],
    disjoint,
    counted: index.kind === 'counted',
  }
}
