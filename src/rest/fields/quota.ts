/** Bounds what one response embeds. */
import { errorAt } from '../../errors.js'
import { REST_LIMITS } from '../limits.js'

function exceeded(message: string): never {
  throw errorAt('limit_exceeded', 'fields', `${message}; lower a limit, or ask for less`)
}

export class Quota {
  #rows = 0
  #lists = 0

  /** Charged before the read, so a list counts as full. */
  reserve(rows: number, lists = 0): void {
    this.#rows += rows
    this.#lists += lists
    if (this.#rows > REST_LIMITS.embeddedRows) {
      exceeded(`can embed at most ${REST_LIMITS.embeddedRows} rows, counting each list at its limit`)
    }
    if (this.#lists > REST_LIMITS.embeddedLists) {
      exceeded(`can embed at most ${REST_LIMITS.embeddedLists} lists of children`)
    }
  }
}

/** A value that is shown many times is in memory once, and measured once, but JSON would spell out each. */
export function lengthOf(value: unknown, known = new Map<object, number>()): number {
  if (typeof value === 'string') return value.length + 2
  if (typeof value !== 'object' || value === null) return 8
  let length = known.get(value)
  if (length === undefined) {
    length = 2
    for (const [key, part] of Object.entries(value)) length += key.length + lengthOf(part, known)
    known.set(value, length)
  }
  return length
}

export function checkExpansion(shown: unknown): void {
  if (lengthOf(shown) > REST_LIMITS.expandedBytes) {
    exceeded(`can expand to at most ${REST_LIMITS.expandedBytes} bytes`)
  }
}
