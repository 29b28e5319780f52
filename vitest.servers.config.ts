import { defineConfig } from 'vitest/config'
import quick from './vitest.config.js'

const EVERYWHERE = [
  'test/{handler,references,expiry,transactions,feed,check,files,property}/*.test.ts',
  'test/format/{check,check-work,items,references,files}.test.ts',
]

/** These restrict their own servers. */
const HOSTED = ['test/hosted/*.test.ts', 'test/format/{set-scans,permissions}.test.ts']

/** By the name that `--project` takes. test/support says what the variables do. */
const SETTINGS: Record<string, Record<string, string>> = {
  unrestricted: {},
  'redis-cloud': { TEST_PROVIDER: 'redis-cloud' },
  'elasticache-serverless': { TEST_PROVIDER: 'elasticache-serverless' },
  upstash: { TEST_PROVIDER: 'upstash' },
  heroku: { TEST_PROVIDER: 'heroku' },
  iovalkey: { TEST_CLIENT: 'iovalkey' },
}

export default defineConfig({
  ...quick,
  test: {
    ...quick.test,
    include: [],
    globalSetup: [],
    typecheck: { enabled: false },
    execArgv: ['--disable-warning=REDIS_RESOURCES_EVICTION'],
    projects: Object.entries(SETTINGS).map(([name, env]) => ({
      extends: true,
      test: {
        name,
        env,
        include: name === 'unrestricted' ? [...EVERYWHERE, ...HOSTED] : EVERYWHERE,
      },
    })),
  },
})
