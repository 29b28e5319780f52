import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, it } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { ownServer } from '../faults/servers.js'
import { CLIENTS, failureOf, openImpatient, openShop } from '../faults/shop.js'
import { REPLIES } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { outcomesOf, times } from './held.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const raise = (handler) => handler.update('hot', { $inc: { balance: 1 } })
const WRITERS = [
  ['$inc', ({ accounts }) => raise(accounts)],
  ['a transaction', ({ store }) => store.transaction((tx) => raise(tx.handler('accounts')))],
]

describe.each(CLIENTS)('with %s', { tags: ['slow'] }, (_, connect) => {
  it.each(WRITERS)(
    '27 calls of %s on one item all fail with the first, once Redis is dead',
    async (_, write) => {
      const server = await ownServer()
      const proxy = await startProxy(server.url)
      const shop = await openImpatient(connect(proxy.url), 1000)
      await shop.accounts.insert({ id: 'hot' })
      let refusals = 0
      proxy.onReply = (chunk, link) => {
        link.toClient(chunk)
        refusals += chunk.toString().split(REPLIES.lostRace).length - 1
        if (refusals >= 27) proxy.onRequest = () => {}
      }
      const calls = times(28, () => write(shop))
      await expect.poll(() => refusals).toBe(27)
      await server.kill()
      // These two take a timeout each, so they serve as a clock that is as slow as the machine.
      const twoTimeouts = failureOf(shop.notes.count()).then(() => failureOf(shop.notes.count()))
      const outcomes = await Promise.race([outcomesOf(calls), twoTimeouts.then(() => 'some still wait')])
      expect(outcomes).toMatchObject({ ok: 1 })
      // Only the call that had the turn can have sent a write.
      expect((outcomes.timeout ?? 0) + (outcomes.unavailable ?? 0)).toBeGreaterThanOrEqual(26)
    },
  )
})

it('gives the read and the write of an update one timeout between them', { tags: ['slow'] }, async () => {
  const proxy = await startProxy(redis.url)
  const { accounts } = await openImpatient(proxy.url, 1000)
  await accounts.insert({ id: 'hot' })
  proxy.onReply = (chunk, link) => sleep(600).then(() => link.toClient(chunk))
  expect(await failureOf(raise(accounts))).toMatchObject({ code: 'timeout' })
})

it.each(WRITERS)('lands 300 calls of %s on one item', async (_, write) => {
  const shop = await openShop(redis.url, { maxInFlight: 8 })
  await shop.accounts.insert({ id: 'hot' })
  expect(await outcomesOf(times(300, () => write(shop)))).toEqual({ ok: 300 })
  expect(await shop.accounts.get('hot')).toMatchObject({ balance: 300 })
})

describe("the application's own time is not charged", { tags: ['slow'] }, () => {
  const slowly = async ({ balance }) => {
    await sleep(600)
    return { balance: balance + 1 }
  }

  it.each([
    ['an update', ({ accounts }) => accounts.update('hot', slowly)],
    ['a transaction', ({ store }) => store.transaction((tx) => tx.handler('accounts').update('hot', slowly))],
  ])('to %s, even when four of them race', async (_, write) => {
    const shop = await openImpatient(redis.url, 500)
    await shop.accounts.insert({ id: 'hot' })
    expect(await outcomesOf(times(4, () => write(shop)))).toEqual({ ok: 4 })
    expect(await shop.accounts.get('hot')).toMatchObject({ balance: 4 })
  })
})

it('lets a function write to its own item while it has the turn', { tags: ['slow'] }, async () => {
  const { accounts } = await openImpatient(redis.url, 1000)
  await accounts.insert({ id: 'hot' })
  let runs = 0
  await accounts.update('hot', async () => {
    // One of the two loses its race, and in the second run that one queues behind this very call.
    if (++runs <= 2) await Promise.all([raise(accounts), raise(accounts)])
    return { group: 'done' }
  })
  expect(await accounts.get('hot')).toMatchObject({ balance: 4, group: 'done' })
})

it('counts the calls that queue for an item in health()', async () => {
  const { store, accounts } = await openShop(redis.url)
  await accounts.insert({ id: 'hot' })
  let release = () => {}
  const released = new Promise((resolve) => {
    release = resolve
  })
  // The first call to run a second time keeps its turn, so the queue stands still.
  const calls = times(200, () => {
    let runs = 0
    return accounts.update('hot', async ({ balance }) => {
      if (++runs > 1) await released
      return { balance: balance + 1 }
    })
  })
  await expect.poll(async () => (await store.health()).queue?.inFlight).toBe(0)
  expect((await store.health()).queue.waiting).toBeGreaterThan(100)
  release()
  await Promise.all(calls)
})

it('keeps a new call from racing those that queue for its item', async () => {
  const { accounts } = await openShop(redis.url)
  await accounts.insert({ id: 'hot' })
  let runs = 0
  const raiseCounting = ({ balance }) => ({ balance: balance + 1, group: `${runs++}` })
  const caller = async () => {
    for (let i = 0; i < 10; i++) await accounts.update('hot', raiseCounting)
  }
  await Promise.all(times(20, caller))
  expect(await accounts.get('hot')).toMatchObject({ balance: 200 })
  expect(runs).toBeLessThan(240)
})
