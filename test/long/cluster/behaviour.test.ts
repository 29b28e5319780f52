/** The behaviour tests as they are, each file on a three-primary Cluster of its own. */
import { describe, expect, it, vi } from 'vitest'

// test/support reads this when it loads, so it must not be imported above.
vi.stubEnv('TEST_TOPOLOGY', 'cluster')
const { useRedis } = await import('../../support/server.js')

describe('the servers of these tests', () => {
  const redis = useRedis()

  it('are a Cluster', async () => {
    expect(await redis.client.cluster('INFO')).toContain('cluster_size:3')
    expect(redis.target().isCluster).toBe(true)
  })
})

const files = import.meta.glob([
  '../../{handler,references,expiry,transactions,feed,check,files,property}/*.test.ts',
  '../../format/{check,check-work,items,references,files}.test.ts',
])

for (const [path, load] of Object.entries(files)) {
  describe(path.replace('../../', ''), async () => {
    await load()
  })
}
