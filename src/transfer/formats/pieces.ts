/** Joins lines into larger pieces of text for a stream. */

/** Large enough to spare a write for each line, and small enough to keep memory flat. */
const PIECE_LENGTH = 64 * 1024

/** Takes an item only when a piece is asked for, so the consumer sets the pace. */
export async function* inPieces<T>(
  items: AsyncIterable<T>,
  lineOf: (item: T) => string,
  opening = '',
): AsyncGenerator<string, void> {
  let piece = opening
  for await (const item of items) {
    piece += lineOf(item)
    if (piece.length < PIECE_LENGTH) continue
    yield piece
    piece = ''
  }
  if (piece !== '') yield piece
}
