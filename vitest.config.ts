import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig } from 'vitest/config'
import embed from './scripts/embed.mjs'

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url))

export default defineConfig({
  // Before each run and after each edit in watch mode, so that no test sees old Lua or an old admin page.
  plugins: [{ name: 'embed', buildStart: embed, watchChange: embed }],
  resolve: {
    alias: [
      { find: /^redis-resources$/, replacement: source('index.ts') },
      { find: /^redis-resources\/(\w+)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [...configDefaults.exclude, 'test/long/**', 'test/browser/**'],
    globalSetup: ['test/cli/build.ts'],
    setupFiles: ['test/support/setup.ts'],
    // A worker loads src/ and starts Redis once, for all of its files.
    isolate: false,
    // The tests wait for Redis about as long as they compute, so each core gets a worker.
    maxWorkers: '100%',
    tags: [
      { name: 'slow', description: 'Left out of `npm test`, and run by `npm run test:long`.' },
      {
        name: 'sampled',
        description: 'Tries a few cases in `npm test`, and all of them in `npm run test:long`.',
      },
    ],
    // These only end a test that hangs. The first hook on a fresh machine also fetches Redis.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
    typecheck: {
      enabled: true,
      include: ['test/**/*.test-d.ts'],
      tsconfig: 'scripts/tsconfig.type-tests.json',
    },
  },
})
