/**
 * Work that may be long, as a generator that yields wherever it can be paused. A step takes a few milliseconds
 * at most. `runInSlices` runs it without holding the event loop.
 */
export type Steps<T> = Generator<void, T, void>

/** Runs the steps without a pause. */
export function runAtOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}
