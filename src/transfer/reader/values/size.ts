/** Refuses a row before it is parsed, if it has more values than an item or the heap can hold. */

import { LIMITS } from '../../../limits.js'
import { heapUsage } from '../../../scheduling/memory.js'

/** A value takes at least a character and a comma. */
const MAX_IN_ITEM = LIMITS.itemBytes / 2
/** The most heap that one value can take while it is parsed, validated and encoded, or reported as invalid. */
const BYTES_PER_VALUE = 1000
const MAX_VALUES = Math.min(MAX_IN_ITEM, Math.floor(heapUsage().limit / BYTES_PER_VALUE))

export const MAX_LEVELS = 200
export const TOO_DEEP = 'is nested too deeply'

const [QUOTE, COMMA, OPEN_LIST, BACKSLASH, OPEN_OBJECT] = [34, 44, 91, 92, 123]

/** Returns an upper bound on the values in the text. */
export function valuesInJson(text: string): number {
  let count = 0
  for (let at = 0, quoted = false; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === QUOTE) quoted = !quoted
    else if (quoted && code === BACKSLASH) at++
    else if (!quoted && (code === COMMA || code === OPEN_LIST || code === OPEN_OBJECT)) count++
  }
  return count
}

export function occurrences(text: string, sign: string): number {
  let count = 0
  for (let at = text.indexOf(sign); at >= 0; at = text.indexOf(sign, at + sign.length)) count++
  return count
}

/** Counts the values of one row at a time. */
export class RowSize {
  #values = 0
  #counting = false

  /** A row has no more values than characters, so a short one is not counted. */
  begin(length: number): void {
    this.#values = 0
    this.#counting = length > MAX_VALUES
  }

  /** Adds the values of a part of the row, and says what is wrong once they are too many. */
  add(count: () => number): string | undefined {
    if (this.#counting) this.#values += count()
    if (this.#values <= MAX_VALUES) return undefined
    return this.#values > MAX_IN_ITEM
      ? 'has more values than any item can hold'
      : `has over ${MAX_VALUES} values, too many for this process's heap; raise it with NODE_OPTIONS=--max-old-space-size=4096`
  }
}
