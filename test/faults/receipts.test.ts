import { beforeEach, expect, it } from 'vitest'
import { storedIn } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { times } from '../support/store.js'
import { openShop } from './shop.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const receipts = () => storedIn(redis, 'app').receipts()
const owners = async () => (await receipts()).map(({ owner }) => owner)

it('keeps as many receipts as writes were concurrent, however many were made', async () => {
  const { notes } = await openShop(redis.url)
  await Promise.all(
    times(8, async () => {
      for (let i = 0; i < 250; i++) await notes.insert({})
    }),
  )
  const kept = await receipts()
  expect(kept).toHaveLength(1)
  expect(kept[0].count).toBeLessThanOrEqual(8)
  expect(kept[0].bytes).toBeLessThan(4096)
})

it('keeps no copy of a large batch', async () => {
  const { notes } = await openShop(redis.url)
  await notes.insertMany(times(1000, () => ({ text: 'x'.repeat(1000) })))
  const [{ bytes }] = await receipts()
  expect(bytes).toBeLessThan(50_000)
})

it('lets them expire in case the process dies, but not within the timeout', async () => {
  const timeout = 3_600_000
  const { notes } = await openShop(redis.url, { timeout })
  await notes.insert({})
  const [{ ttl }] = await receipts()
  expect(ttl).toBeGreaterThan(timeout)
})

it("removes a store's own at close, and leaves those of another", async () => {
  const first = await openShop(redis.url)
  await first.notes.insert({})
  const kept = await owners()
  const second = await openShop(redis.url)
  await second.notes.insert({})
  expect(await owners()).toHaveLength(2)
  await second.store.close()
  expect(await owners()).toEqual(kept)
})
