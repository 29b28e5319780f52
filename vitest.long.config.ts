import { defineConfig } from 'vitest/config'
import quick from './vitest.config.js'

export default defineConfig({
  ...quick,
  test: {
    projects: [
      {
        ...quick,
        test: { ...quick.test, name: 'slow', tagsFilter: ['slow || sampled'], typecheck: { enabled: false } },
      },
      {
        ...quick,
        test: {
          name: 'cluster-and-faults',
          include: ['test/long/**/*.test.ts'],
          tags: quick.test?.tags,
          // A file runs several servers, and those that starve of CPU take each other for dead.
          // So these files run one at a time, after the other project has finished.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 300_000,
          hookTimeout: 300_000,
          expect: { poll: { timeout: 90_000 } },
        },
      },
    ],
  },
})
