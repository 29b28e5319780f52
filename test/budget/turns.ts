/** Counts the turns of the event loop while some work runs. */
export async function countingTurns<T>(work: (turn: () => number) => Promise<T>): Promise<[T, number]> {
  let turns = 0
  let next = setImmediate(function count() {
    turns++
    next = setImmediate(count)
  })
  try {
    return [await work(() => turns), turns]
  } finally {
    clearImmediate(next)
  }
}
