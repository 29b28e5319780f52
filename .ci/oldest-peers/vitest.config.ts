// For the project that check-oldest-peers makes. It has no aliases, so `redis-resources` is the installed package.
import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['versions.ts', 'test/support/setup.ts'],
    provide: { command: resolve('node_modules/redis-resources/dist/cli/main.js') },
    isolate: false,
    maxWorkers: '100%',
    tags: [{ name: 'slow' }, { name: 'sampled' }],
    testTimeout: 120_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
  },
})
