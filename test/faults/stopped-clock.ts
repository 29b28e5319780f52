import { onTestFinished } from 'vitest'

/**
 * Until the test ends, `performance.now()` moves only by `advance`, and so do the store's deadlines. Timers stay
 * real, so the store needs a timeout that no slow machine reaches.
 */
export function stopClock() {
  let now = performance.now()
  performance.now = () => now
  onTestFinished(() => void delete performance.now)
  return {
    advance(milliseconds) {
      now += milliseconds
    },
  }
}
