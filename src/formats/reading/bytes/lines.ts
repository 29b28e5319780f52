import { LIMITS } from '../../../limits.js'

/** In characters. It bounds memory where a quote or bracket is never closed, and leaves room for escapes. */
export const LONGEST_RECORD = 3 * LIMITS.itemBytes

const LINE_END = /\r\n?|\n/g

export function lineEndsIn(text: string): number {
  return text.match(LINE_END)?.length ?? 0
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
