/** Runs before each test file. A worker runs many files in one process, so this undoes a file's global changes. */
import { afterAll, vi } from 'vitest'

// @hono/node-server replaces these classes when it first serves.
const classes = ['Request', 'Response'].map((name) => [name, globalThis[name]])

afterAll(() => {
  for (const [name, value] of classes) Object.defineProperty(globalThis, name, { value, writable: true })
  vi.unstubAllEnvs()
  vi.useRealTimers()
})
