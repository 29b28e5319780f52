/** Computes the index entries of an item. docs/stored-format.md describes them. */

import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { sortTermOf } from '../../query/order.js'
import {
  isValueTerm,
  NULL,
  stringOfTerm,
  TYPE_PREFIX,
  termsAt,
  textsAt,
  withWordsOf,
} from '../../query/values/terms.js'
import { type Deadline, withDeadlinePaused } from '../../scheduling/deadline.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import type { CollatedPath } from '../../schema/model/fields.js'
import type { Doc } from '../../schema/values/documents.js'
import { nullSetOf } from '../read/plan.js'
import { type Index, indexPathsOf, sortKeyOf } from './indexes.js'

export interface IndexEntries {
  /** Each after a newline. */
  readonly entries: string
  /** One for each entry in a ZSET by score. */
  readonly scores: readonly string[]
  /** What the entries in `reference` indices point at. */
  readonly targets: readonly Target[] | undefined
}

interface Target {
  readonly entry: string
  readonly resource: string
  readonly id: string
}

function checkedTerms(item: Doc, path: CollatedPath): string[] {
  const terms = termsAt(item, path)
  const most = LIMITS.indexedStringLength
  for (const term of terms) {
    if (term.length > most && (!term.startsWith(TYPE_PREFIX.string) || stringOfTerm(term).length > most)) {
      const message = `is indexed, so it can be at most ${most} characters`
      throw errorAt('limit_exceeded', path.segments.join('.'), message)
    }
  }
  return terms
}

export const TOO_MANY_ENTRIES = `an item can have at most ${LIMITS.entriesPerItem} index entries; shorten its indexed arrays or searchable text`

function tooMany(index: Index): Error {
  return errorAt('limit_exceeded', indexPathsOf(index)[0] as string, TOO_MANY_ENTRIES)
}

/** Every combination of the paths' values, joined by tabs. None if a path is null or missing. */
function combinations(item: Doc, index: Index, paths: readonly CollatedPath[]): string[] {
  let joined: string[] | undefined
  for (const path of paths) {
    const terms = checkedTerms(item, path).filter(isValueTerm)
    if (terms.length * (joined?.length ?? 1) > LIMITS.entriesPerItem) throw tooMany(index)
    joined = joined?.flatMap((before) => terms.map((term) => `${before}\t${term}`)) ?? terms
  }
  return joined ?? []
}

/** True for a top-level number or date, whose score can be taken without making a term. */
function isPlainScore({ kind, paths }: Index, item: Doc): boolean {
  const { segments } = paths[0] as CollatedPath
  if (paths.length > 1 || segments.length > 1) return false
  const value = item[segments[0] as string]
  return kind === 'number' ? typeof value === 'number' : kind === 'date' && value instanceof Date
}

/** `item` has its system fields. An index that is being dropped gets no entries. */
export function indexEntriesOf(item: Doc, indexes: readonly Index[]): IndexEntries {
  const lines: string[] = ['']
  const scores: string[] = []
  let targets: Target[] | undefined
  for (const index of indexes) {
    const { name, kind, paths } = index
    const last = paths.at(-1) as CollatedPath
    if (index.state === 'dropping') continue
    if (kind === 'set' || kind === 'counted') {
      for (const term of checkedTerms(item, last)) lines.push(`${name}:${term}`)
    } else if (kind === 'reference') {
      for (const term of checkedTerms(item, last)) {
        const entry = `${name}:${term}`
        lines.push(entry)
        if (!isValueTerm(term)) continue
        // No item has the empty id, so it stands in for a value that is not a string.
        const id = term.startsWith(TYPE_PREFIX.string) ? stringOfTerm(term) : ''
        targets ??= []
        targets.push({ entry, resource: index.to as string, id })
      }
    } else if (kind === 'unique') {
      for (const values of combinations(item, index, paths)) lines.push(`${name}\t${values}`)
    } else if (isPlainScore(index, item)) {
      lines.push(name)
      scores.push(String(Number(item[last.segments[0] as string])))
    } else {
      const terms = checkedTerms(item, last)
      const sortKey = kind === 'id' ? '0' : sortKeyOf(kind, sortTermOf(kind, terms))
      const compound = paths.length > 1
      const keys = compound
        ? combinations(item, index, paths.slice(0, -1)).map((p) => `${name}:${p}`)
        : [name]
      for (const key of keys) {
        lines.push(kind === 'text' ? `${key}\t${sortKey}` : key)
        if (kind !== 'text') scores.push(sortKey)
      }
      if (!compound && terms[0] === NULL) lines.push(`${nullSetOf(name)}:${NULL}`)
    }
    if (lines.length - 1 > LIMITS.entriesPerItem) throw tooMany(index)
  }
  return { entries: lines.join('\n'), scores, targets }
}

/** The top-level fields that some indices read. */
export function fieldsReadBy(indexes: readonly Index[]): string[] {
  return [...new Set(indexes.flatMap(({ paths }) => paths.map(({ segments }) => segments[0] as string)))]
}

/** The numbers of some indices, for a write that changes only their entries. */
export function indexNumbersOf(indexes: readonly Index[]): Record<string, true> {
  return Object.fromEntries(indexes.map(({ name }) => [name.slice(1), true]))
}

/** In characters. Less is split into words within a few milliseconds, in any script. */
const LONG_TEXT = 2000

/**
 * Runs `build`, which computes the item's entries in these indices. Long text is first split into words, in time
 * slices.
 */
export function withTextSplit<T>(
  deadline: Deadline,
  item: Doc,
  indexes: readonly Index[],
  build: () => T,
): T | Promise<T> {
  const texts: string[] = []
  for (const { paths } of indexes) {
    for (const path of paths)
      if (path.collation === 'words') for (const text of textsAt(item, path)) texts.push(text)
  }
  const long = texts.reduce((length, text) => length + text.length, 0) > LONG_TEXT
  return long ? withDeadlinePaused(deadline, () => runInSlices(deadline, withWordsOf(texts, build))) : build()
}
