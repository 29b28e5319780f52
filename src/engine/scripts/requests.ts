/** Turns a script's request into JSON. Only a list of writes can be large enough to need care. */

import type { Deadline } from '../../scheduling/deadline.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'

/** What makes up nearly all the text of a write. */
interface Texts {
  readonly set?: readonly string[] | undefined
  readonly entries?: string | undefined
}

interface Request {
  readonly writes?: readonly Texts[]
}

/** In characters: the size of a write without its texts, and the largest request that is encoded without a pause. */
const OVERHEAD = 150
const ONE_PIECE = 1024 * 1024

function lengthOf({ set = [], entries = '' }: Texts): number {
  return set.reduce((sum, text) => sum + text.length, OVERHEAD + entries.length)
}

/** About the length of the request's JSON, found without making it. */
export function roughSize({ writes = [] }: Request): number {
  return writes.reduce((sum, write) => sum + lengthOf(write), 0)
}

/** The pieces lie outside the heap, where the client would otherwise copy one long string several times. */
async function encodeInPieces({ writes = [], ...rest }: Request, deadline: Deadline): Promise<Buffer> {
  const pieces = [Buffer.from(JSON.stringify({ ...rest, writes: [] }).slice(0, -']}'.length))]
  for (const [i, write] of writes.entries()) {
    await yieldIfBusy(deadline)
    if (i > 0) pieces.push(Buffer.from(','))
    pieces.push(Buffer.from(JSON.stringify(write)))
  }
  pieces.push(Buffer.from(']}'))
  const whole = Buffer.allocUnsafe(pieces.reduce((sum, { length }) => sum + length, 0))
  let filled = 0
  for (const piece of pieces) {
    await yieldIfBusy(deadline)
    filled += piece.copy(whole, filled)
  }
  return whole
}

/** `size` is what `roughSize` gave. A large request is encoded with pauses for the event loop. */
export function encodeRequest(request: Request, size: number, deadline: Deadline): string | Promise<Buffer> {
  return size > ONE_PIECE ? encodeInPieces(request, deadline) : JSON.stringify(request)
}
