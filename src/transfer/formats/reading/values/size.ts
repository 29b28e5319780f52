/** Refuses a row before it is parsed, if it has more values than an item or the heap can hold. */
import { LIMITS } from '../../../../limits.js'
import { heapUsage } from '../../../../scheduling/heap.js'

/** A value takes at least a character and a comma. */
const MOST_IN_ITEM = LIMITS.itemBytes / 2
/** What one value can take of the heap while it is parsed, validated and encoded, or reported as invalid. */
const BYTES_PER_VALUE = 1000
const MOST_VALUES = Math.min(MOST_IN_ITEM, Math.floor(heapUsage().limit / BYTES_PER_VALUE))

export const MOST_LEVELS = 200
export const TOO_DEEP = 'is nested too deeply'

const [QUOTE, COMMA, OPEN_LIST, BACKSLASH, OPEN_OBJECT] = [34, 44, 91, 92, 123]

/** At least as many as the text holds. */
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

export function isTooDeep(value: unknown, levels = MOST_LEVELS): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels === 0 || Object.values(value).some((part) => isTooDeep(part, levels - 1))
}

/** Counts the values of one row at a time. */
export class RowSize {
  #values = 0
  #counting = false

  /** A row has no more values than characters, so a short one is not counted. */
  begin(length: number): void {
    this.#values = 0
    this.#counting = length > MOST_VALUES
  }

  /** Adds the values of a part of the row, and says what is wrong once they are too many. */
  add(count: () => number): string | undefined {
    if (this.#counting) this.#values += count()
    if (this.#values <= MOST_VALUES) return undefined
    return this.#values > MOST_IN_ITEM
      ? 'has more values than any item can hold'
      : `has over ${MOST_VALUES} values, too many for this process's heap; raise it with NODE_OPTIONS=--max-old-space-size=4096`
  }
}
