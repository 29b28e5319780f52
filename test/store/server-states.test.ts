import fc from 'fast-check'
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { openStore } from '../../src/index.js'
import * as world from '../property/world.js'
import { storedIn } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { idAt, idsOf, times } from '../support/store.js'
import { task, tasks, URGENT } from './tasks.js'

const redis = useRedis(['--repl-diskless-sync-delay', '0'])
beforeEach(() => redis.client.flushall())

async function open(url = redis.url, resource = tasks, timeout = undefined) {
  const store = await openStore({ redis: url, namespace: 'app', resources: [resource], timeout })
  onTestFinished(() => store.close())
  return store.handler(resource.name)
}

describe('the script cache', () => {
  it('may be lost between any two calls, and each write still applies once', async () => {
    const handler = await open()
    const calls = [
      () => handler.insert({ ...task(1), title: 'NOSCRIPT' }),
      () => handler.update(idAt(1), { $inc: { tries: 1 } }),
      () => expect(handler.insert(task(1))).rejects.toMatchObject({ code: 'conflict' }),
      () => expect(handler.getMany([idAt(1)])).resolves.toMatchObject([{ tries: 2 }]),
      () => expect(handler.count({ title: 'NOSCRIPT' })).resolves.toBe(1),
      () => expect(handler.clear({ filter: {} })).resolves.toBe(1),
    ]
    for (const call of calls) {
      await redis.client.script('FLUSH')
      await call()
    }
  })

  it('does not grow with 10,000 different queries', { tags: ['slow'], timeout: 60_000 }, async () => {
    const handler = await open(redis.url, world.things(world.COMPOUND), 60_000)
    const queries = fc.sample(fc.record({ filter: world.filter, sort: world.sort }), {
      seed: 1,
      numRuns: 10_000,
    })
    for (let i = 0; i < queries.length; i += 500) {
      await Promise.all(queries.slice(i, i + 500).map((query) => handler.find({ ...query, total: true })))
    }
    const cached = /number_of_cached_scripts:(\d+)/.exec(await redis.client.info('memory'))
    expect(Number(cached[1])).toBeLessThanOrEqual(15)
  })
})

describe('a replica', () => {
  const replica = useRedis()

  it("gives the primary's answer, and refuses writes clearly", async () => {
    const primary = await open()
    const copied = () => storedIn(replica, 'app').ids('tasks')
    await primary.insertMany(times(600, task))
    await replica.client.replicaof('127.0.0.1', new URL(redis.url).port)
    onTestFinished(() => replica.client.replicaof('NO', 'ONE'))
    await vi.waitFor(async () => expect(await copied()).toHaveLength(600), 20_000)

    const expected = await primary.find(URGENT)
    expect(expected.total).toBe(100)
    await primary.insert({ ...task(600), urgent: false })
    await vi.waitFor(async () => expect(await copied()).toHaveLength(601), 20_000)

    const copy = await open(replica.url, tasks, 1500)
    expect(await copy.find(URGENT)).toEqual(expected)
    await expect(copy.insert(task(601))).rejects.toMatchObject({
      code: 'unavailable',
      outcomeUnknown: false,
      message: expect.stringContaining('replica'),
    })
  })
})

it('refuses writes whole at maxmemory, and still reads and deletes', async () => {
  const handler = await open()
  await handler.insertMany(times(600, task))
  await redis.client.config('SET', 'maxmemory', '1')
  onTestFinished(() => redis.client.config('SET', 'maxmemory', '0'))
  await expect(handler.insert(task(600))).rejects.toMatchObject({
    code: 'out_of_memory',
    outcomeUnknown: false,
  })
  await expect(handler.update(idAt(1), { tries: 0 })).rejects.toMatchObject({ code: 'out_of_memory' })
  expect(await handler.find(URGENT)).toMatchObject({ total: 100 })
  await handler.delete(idAt(0))
  expect(await handler.clear({ filter: { state: 'shut' } })).toBe(299)
})

it('makes room at maxmemory from items that have expired', async () => {
  const handler = await open()
  const bulky = times(300, (i) => ({ ...task(i), title: `${i}`.padEnd(10_000) }))
  await handler.insertMany(bulky, { ttl: 0.001 })
  const used = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1])
  await redis.client.config('SET', 'maxmemory', used - 2_000_000)
  onTestFinished(() => redis.client.config('SET', 'maxmemory', '0'))
  expect(await handler.insert(task(1000))).toMatchObject({ tries: 1000 })
})

it('leaves out an item that has vanished from Redis', async () => {
  const handler = await open()
  await handler.insertMany(times(4, task))
  await storedIn(redis, 'app').damage.loseItem('tasks', idAt(1))
  expect(idsOf(await handler.find({ limit: 2 }))).toEqual([idAt(0), idAt(2)])
})

it('says that a write which timed out may have landed, and that a read changed nothing', async () => {
  const handler = await open(redis.url, tasks, 500)
  await redis.client.client('PAUSE', 1500)
  await Promise.all([
    expect(handler.insert(task(1))).rejects.toMatchObject({ code: 'timeout', outcomeUnknown: true }),
    expect(handler.count()).rejects.toMatchObject({ code: 'timeout', outcomeUnknown: false }),
  ])
})

it('goes on after its connection is cut', { tags: ['slow'] }, async () => {
  const handler = await open()
  await handler.insert(task(1))
  await redis.client.client('KILL', 'TYPE', 'normal')
  await vi.waitFor(async () => expect(await handler.count()).toBe(1), 10_000)
})
