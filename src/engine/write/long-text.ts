/** Keeps the searchable text of a write from holding the event loop. */

import { textsAt, withWordsOf } from '../../query/values/terms.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Index } from '../format/indexes.js'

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
  return long ? runInSlices(deadline, withWordsOf(texts, build)) : build()
}
