import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { useRedis } from '../support/server.js'
import { ownServer, scratchDirectory } from './servers.js'
import { CLIENTS, openShop, SHOP, SOUND } from './shop.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

/** Gives a function for the messages of the warnings so far. */
function listen() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return () =>
    spy.mock.calls
      .filter(([, options]) => options?.code === 'REDIS_RESOURCES_DATA_LOST')
      .map(([text]) => text)
}

const LOST = { ok: false, readable: true, writable: true, dataLost: expect.any(Date) }
const WARNING = expect.stringContaining('has lost the data of "app"')

describe.each(CLIENTS)('when Redis restarts, with %s', (_, connect) => {
  async function restarted(dir = undefined) {
    const server = await ownServer([], dir)
    const shop = await openShop(connect(server.url))
    await shop.notes.insert({ id: 'a' })
    const warnings = listen()
    await server.kill()
    await server.start()
    return { ...shop, warnings }
  }

  it('health() tells of the loss, although no other call has been made', async () => {
    const { store, warnings } = await restarted()
    await expect.poll(() => store.health()).toMatchObject({ ...LOST, error: { message: WARNING } })
    expect(warnings()).toEqual([WARNING])
  })

  it('a process that only gets items is warned', async () => {
    const { notes, warnings } = await restarted()
    expect(await notes.get('a')).toBeNull()
    await expect.poll(warnings).toEqual([WARNING])
  })

  it('nothing is said if it has kept its data', async () => {
    const { store, notes, warnings } = await restarted(await scratchDirectory())
    expect(await notes.count()).toBe(1)
    expect(await store.health()).toEqual({
      ok: true,
      readable: true,
      writable: true,
      latency: expect.any(Number),
    })
    expect(warnings()).toEqual([])
  })
})

describe('when Redis is flushed', () => {
  it.each([
    ['count', ({ notes }) => notes.count()],
    ['insert', ({ notes }) => notes.insert({})],
    ['a transaction', ({ store }) => store.transaction((tx) => tx.handler('notes').insert({}))],
  ])('%s warns and goes on, and health() still tells of it afterwards', async (_, call) => {
    const shop = await openShop(redis.url)
    const warnings = listen()
    await redis.client.flushall()
    await call(shop)
    expect(warnings()).toEqual([WARNING])
    expect(await shop.store.health()).toMatchObject(LOST)
  })

  it('one check fails and one warning is given for each flush, and the store keeps working', async () => {
    const wide = defineResource({ name: 'wide', schema: z.object({}), partitions: 4 })
    const { store, accounts, notes } = await openShop(redis.url, { resources: [...SHOP, wide] })
    const warnings = listen()
    for (const round of [1, 2, 3]) {
      await redis.client.flushall()
      await Promise.all([
        accounts.insert({ id: 'a', email: 'a' }),
        notes.count(),
        store.handler('wide').count(),
      ])
      const { dataLost, ok } = await store.health()
      expect(ok).toBe(false)
      expect(await store.health()).toMatchObject({ ok: true, dataLost })
      expect(await accounts.count({ state: 'open' })).toBe(1)
      expect(await store.check()).toEqual(SOUND)
      expect(warnings()).toHaveLength(round)
    }
  })

  it('it is noticed although another process has made the catalogues anew', async () => {
    const [early, idle] = [await openShop(redis.url), await openShop(redis.url)]
    const warnings = listen()
    await redis.client.flushall()
    const late = await openShop(redis.url)
    expect(await late.store.health()).not.toHaveProperty('dataLost')
    await early.notes.insert({})
    expect(warnings()).toHaveLength(1)
    expect(await idle.store.health()).toMatchObject(LOST)
    expect(warnings()).toHaveLength(2)
  })
})

it('takes neither a changed definition nor a cleared resource for a loss', async () => {
  const { store, notes } = await openShop(redis.url)
  const warnings = listen()
  await notes.insert({})
  const resources = SHOP.map((resource) => defineResource({ ...resource, sortable: ['created'] }))
  await openShop(redis.url, { resources })
  await notes.clear({ filter: {} })
  expect(await store.health()).not.toHaveProperty('dataLost')
  expect(warnings()).toEqual([])
})
