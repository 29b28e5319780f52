/** The time of a call that queues for one item runs only while the queue stands still. */
import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, it } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { failureOf, openImpatient } from '../faults/shop.js'
import { useRedis } from '../support/server.js'
import { holdingProxy, outcomesOf, times } from './held.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const TIMEOUT = 500
const raiseAfter =
  (wait) =>
  async ({ balance }) => {
    await wait()
    return { balance: balance + 1 }
  }
const raise = (handler, options?) => handler.update('hot', { $inc: { balance: 1 } }, options)

async function openHot(url = redis.url) {
  const shop = await openImpatient(url, TIMEOUT)
  await shop.accounts.insert({ id: 'hot' })
  return shop
}

describe.each([
  ['updates', ({ accounts }, patch) => accounts.update('hot', patch)],
  [
    'transactions',
    ({ store }, patch) => store.transaction((tx) => tx.handler('accounts').update('hot', patch)),
  ],
])('%s of one item', { tags: ['slow'] }, (_, write) => {
  it.each([
    [25, 50],
    [4, 350],
  ])('all land when %i of them take %i ms each', async (count, pause) => {
    const shop = await openHot()
    const patch = raiseAfter(() => sleep(pause))
    expect(await outcomesOf(times(count, () => write(shop, patch)))).toEqual({ ok: count })
    expect(await shop.accounts.get('hot')).toMatchObject({ balance: count })
  })

  it('all fail with the one that has the turn, when Redis stalls after a long wait', async () => {
    const proxy = await holdingProxy(redis.url)
    const shop = await openHot(proxy.url)
    let runs = 0
    let twoTimeouts: Promise<unknown> = Promise.resolve()
    // After 30 first attempts, the stall comes in the fifteenth turn.
    const patch = raiseAfter(async () => {
      await sleep(50)
      if (++runs !== 45) return
      proxy.hold()
      twoTimeouts = failureOf(shop.notes.count()).then(() => failureOf(shop.notes.count()))
    })
    const outcomes = outcomesOf(times(30, () => write(shop, patch)))
    await expect.poll(() => runs, { timeout: 10_000 }).toBe(45)
    const first = await Promise.race([outcomes, twoTimeouts.then(() => 'some still wait')])
    proxy.release()
    expect(first).toEqual({ ok: 15, 'timeout, unknown': 1, timeout: 14 })
  })
})

it('lands increments that take Redis several timeouts together', { tags: ['slow'] }, async () => {
  const proxy = await startProxy(redis.url)
  const { accounts } = await openHot(proxy.url)
  let replies = Promise.resolve()
  proxy.onReply = (chunk, link) => {
    replies = replies.then(() => sleep(10)).then(() => link.toClient(chunk))
  }
  expect(await outcomesOf(times(60, () => raise(accounts)))).toEqual({ ok: 60 })
})

it('counts a turn that the application refuses as progress', { tags: ['slow'] }, async () => {
  const { accounts } = await openHot()
  const takeOnce = async ({ balance }) => {
    await sleep(50)
    if (balance > 0) throw Object.assign(new Error('taken'), { code: 'taken' })
    return { balance: 1 }
  }
  expect(await outcomesOf(times(25, () => accounts.update('hot', takeOnce)))).toEqual({ ok: 1, taken: 24 })
})

it('ends a wait on an abort while the function before it still runs', async () => {
  const { accounts } = await openHot()
  const controller = new AbortController()
  let runs = 0
  let waiter: Promise<unknown> | undefined
  const patch = raiseAfter(async () => {
    if (++runs !== 3) return
    await sleep(50)
    controller.abort()
    expect(await waiter).toMatchObject({ message: expect.stringContaining('aborted'), outcomeUnknown: false })
  })
  const calls = times(2, () => accounts.update('hot', patch))
  waiter = failureOf(
    accounts.update(
      'hot',
      raiseAfter(() => sleep(10)),
      { signal: controller.signal },
    ),
  )
  expect(await outcomesOf(calls)).toEqual({ ok: 2 })
  expect(await accounts.get('hot')).toMatchObject({ balance: 2 })
})
