/** Keeps the searchable text of a write from holding the event loop. */
import type { Doc } from '../schema/documents.js'
import type { Index } from '../schema/indexes.js'
import { textsAt, withWordsOf } from '../schema/terms.js'
import { inSlices } from './budget.js'
import type { Deadline } from './deadline.js'

/** In characters. Less is split into words within a few milliseconds, in any script. */
const LONG_TEXT = 2000

/** Gives what `build` gives, which works out the item's entries in these indices. Long text is folded first, in slices. */
export function foldingFirst<T>(
  deadline: Deadline,
  item: Doc,
  indexes: readonly Index[],
  build: () => T,
): T | Promise<T> {
  const texts: string[] = []
  for (const { paths } of indexes) {
    for (const path of paths)
      if (path.reading === 'words') for (const text of textsAt(item, path)) texts.push(text)
  }
  const long = texts.reduce((length, text) => length + text.length, 0) > LONG_TEXT
  return long ? inSlices(deadline, withWordsOf(texts, build)) : build()
}
