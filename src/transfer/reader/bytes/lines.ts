/** Helpers for text that arrives in pieces. */
import { LIMITS } from '../../../limits.js'

/** In characters. It bounds memory when a quote or bracket is never closed, and leaves room for escapes. */
export const LONGEST_RECORD = 3 * LIMITS.itemBytes

/** Text piles up behind a long record. It is then split in batches of about this many characters. */
export const BATCH_CHARS = 64 * 1024

const LINE_END = /\r\n?|\n/g

export function lineEndsIn(text: string): number {
  let count = 0
  // A test that fails puts `lastIndex` back to 0.
  while (LINE_END.test(text)) count++
  return count
}

/** Yields the same text, in pieces that never separate a CR from its LF. */
export async function* withWholeLineEnds(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let held = ''
  for await (const piece of pieces) {
    const text = held + piece
    held = text.endsWith('\r') ? '\r' : ''
    if (text.length > held.length) yield held ? text.slice(0, -1) : text
  }
  if (held) yield held
}

/** Returns at least `length` characters from the start, or the whole text if it is shorter. */
export async function readStart(pieces: AsyncIterable<string>, length: number): Promise<string> {
  let text = ''
  for await (const piece of pieces) {
    text += piece
    if (text.length >= length) break
  }
  return text
}
