import { LIMITS } from '../../../../limits.js'

/** In characters. It bounds memory where a quote or bracket is never closed, and leaves room for escapes. */
export const LONGEST_RECORD = 3 * LIMITS.itemBytes

/** In characters. A long record makes text pile up behind it, which is then cut in batches of about this length. */
export const BATCH_LENGTH = 64 * 1024

const LINE_END = /\r\n?|\n/g

export function lineEndsIn(text: string): number {
  let count = 0
  // A test that fails puts `lastIndex` back to 0.
  while (LINE_END.test(text)) count++
  return count
}

/** The same text, in pieces that never part a CR from its LF. */
export async function* withWholeLineEnds(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let held = ''
  for await (const piece of pieces) {
    const text = held + piece
    held = text.endsWith('\r') ? '\r' : ''
    if (text.length > held.length) yield held ? text.slice(0, -1) : text
  }
  if (held) yield held
}

/** At least that many characters from the start, or all that there are. */
export async function startOf(pieces: AsyncIterable<string>, length: number): Promise<string> {
  let text = ''
  for await (const piece of pieces) {
    text += piece
    if (text.length >= length) break
  }
  return text
}
