/** Parses the replies that hold stored fields. */
import { ResourceError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { heapSize, withMemoryLimit } from '../../scheduling/memory.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import type { ResourceKeys } from '../format/keys.js'

/** A shorter reply takes a few milliseconds to parse, whatever it holds. */
export const LONG_REPLY = 256 * 1024
/** As lua/lib/call.lua puts it between rows. `JSON.stringify` writes neither a tab nor a line break. */
const BETWEEN_ROWS = '\t,\n'
const PIECE_LENGTH = 64 * 1024

const TOO_LARGE = {
  path: '',
  remedy: 'read fewer of them at the same time, or give the process a larger heap',
}

/** Parses JSON that was put together from stored fields. */
export function parseStored(text: string, keys: ResourceKeys): unknown {
  try {
    return JSON.parse(text)
  } catch {
    const remedy = 'store.check() finds it'
    throw new ResourceError(
      'unavailable',
      `an item under ${keys.base} has a field that is not JSON; ${remedy}`,
    )
  }
}

/** Parses a long reply a few rows at a time, in time slices. It is refused if the heap cannot hold it. */
export function parseRows(deadline: Deadline, text: string, keys: ResourceKeys): Promise<unknown[]> {
  return withMemoryLimit(TOO_LARGE, async (count) => {
    const values: unknown[] = []
    const last = text.length - 1
    for (let start = 1; start < last; ) {
      await yieldIfBusy(deadline)
      const next = text.indexOf(BETWEEN_ROWS, start + PIECE_LENGTH)
      const end = next < 0 ? last : next
      const piece = parseStored(`[${text.slice(start, end)}]`, keys) as unknown[]
      // The text is in memory already and is dropped afterwards, so only the growth counts.
      count(0, Math.max(0, heapSize(piece) - (end - start)))
      for (const value of piece) values.push(value)
      start = end + BETWEEN_ROWS.length
    }
    return values
  })
}
