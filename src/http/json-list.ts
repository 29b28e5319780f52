/** Writes a long list as JSON in pieces, as the client takes them, so that it is never one string. */

import { createHash } from 'node:crypto'
import { toWire } from '../codec/wire.js'
import { noTimeLimit } from '../scheduling/deadline.js'
import { yieldIfBusy } from '../scheduling/time-slices.js'
import { type Doc, roughLength } from '../schema/values/documents.js'

/** In characters, about. */
const LONGEST_STRING = 2 * 1024 * 1024
const PIECE_LENGTH = 256 * 1024

/** The items of each piece. Undefined if they are few enough for one string. */
export function piecesOf(items: readonly Doc[]): Doc[][] | undefined {
  const pieces: Doc[][] = []
  let length = 0
  let pieceEnd = 0
  for (const item of items) {
    if (length >= pieceEnd) {
      pieces.push([])
      pieceEnd = length + PIECE_LENGTH
    }
    pieces.at(-1)?.push(item)
    length += roughLength(item)
  }
  return length > LONGEST_STRING ? pieces : undefined
}

/** The store has answered, so only the client's leaving ends the work. */
async function* textsOf(pieces: readonly Doc[][], signal?: AbortSignal): AsyncGenerator<string, void> {
  const deadline = noTimeLimit(signal)
  for (const [i, piece] of pieces.entries()) {
    await yieldIfBusy(deadline)
    yield `${i === 0 ? '[' : ','}${toWire(piece).slice(1, -1)}${i === pieces.length - 1 ? ']' : ''}`
  }
}

/** What the headers need to know of the text. A value that JSON cannot hold fails here, before the reply begins. */
export async function measure(
  pieces: readonly Doc[][],
  signal: AbortSignal,
  salt = '',
): Promise<{ hash: string; bytes: number }> {
  const hash = createHash('sha1').update(salt)
  let bytes = 0
  for await (const text of textsOf(pieces, signal)) {
    hash.update(text)
    bytes += Buffer.byteLength(text)
  }
  return { hash: hash.digest('base64url'), bytes }
}

export function streamOf(pieces: readonly Doc[][]): ReadableStream<Uint8Array> {
  const texts = textsOf(pieces)
  let cancelled = false
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await texts.next()
        if (cancelled) return
        if (done) controller.close()
        else controller.enqueue(Buffer.from(value))
      },
      cancel() {
        cancelled = true
      },
    },
    { highWaterMark: 0 },
  )
}
