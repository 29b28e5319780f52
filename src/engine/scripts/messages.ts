/** Encodes the requests of scripts as JSON and parses their replies. Large ones leave pauses for the event loop. */

import { ResourceError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { heapSize, withMemoryLimit } from '../../scheduling/memory.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import type { ResourceKeys } from '../format/keys.js'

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
    const message = `an item under ${keys.base} has a field that is not JSON; ${remedy}`
    throw new ResourceError('unavailable', message)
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
