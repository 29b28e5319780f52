import { defineConfig } from 'vitest/config'
import quick from './vitest.config.js'

export default defineConfig({
  ...quick,
  test: {
    include: ['test/browser/**/*.test.ts'],
    globalSetup: quick.test?.globalSetup,
    testTimeout: 60_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 15_000, interval: 25 } },
  },
})
