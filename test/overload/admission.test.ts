import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { startProxy } from '../faults/proxy.js'
import { ownServer } from '../faults/servers.js'
import { CLIENTS, failureOf, openImpatient, openShop, SHOP, SOUND } from '../faults/shop.js'
import { tuningOf } from '../support/engine.js'
import { COMMANDS, storedIn } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { expectScripts, holdingProxy, outcomesOf, times } from './held.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

describe.each(CLIENTS)('with %s', (_, connect) => {
  /** Its requests are held back from now on. */
  async function openHeld(options = {}) {
    const proxy = await holdingProxy(redis.url)
    const shop = await openImpatient(connect(proxy.url), 60_000, options)
    await shop.notes.insert({ id: 'first' })
    await shop.store.health()
    proxy.hold()
    return { ...shop, proxy }
  }

  it('256 commands are in flight, and the others follow in order', async () => {
    const { store, notes, proxy } = await openHeld()
    const calls = times(2000, (i) => notes.insert({ text: `note ${i}.` }))
    await expectScripts(proxy, 256)
    proxy.release()
    expect(await outcomesOf(calls)).toEqual({ ok: 2000 })
    expect(proxy.sent().match(/note \d+\./g)).toEqual(times(2000, (i) => `note ${i}.`))
    const [receipts] = await storedIn(redis, 'app').receipts()
    // A write gives back its receipt a moment after its place.
    expect(receipts.count).toBeLessThanOrEqual(2 * 256)
    expect(await store.check()).toEqual(SOUND)
  })

  it('a call that runs out of time in the queue is never sent, and says so', async () => {
    const { notes, proxy } = await openHeld({ timeout: 500, maxInFlight: 4 })
    const calls = [
      ...times(20, () => notes.insert({})),
      notes.insertMany([{}]),
      sleep(10).then(() => notes.update('first', { text: 'changed' })),
      sleep(10).then(() => notes.delete('first')),
      sleep(10).then(() => notes.clear({ filter: {} })),
    ]
    expect(await outcomesOf(calls)).toEqual({ 'timeout, unknown': 4, timeout: 20 })
    expect((await failureOf(calls.at(-1))).message).toMatch(/could not be sent .* overloaded/)
    expect(proxy.scripts()).toBe(4)
    proxy.release()
    await expect.poll(() => notes.count()).toBe(5)
    expect(await notes.get('first')).toMatchObject({ text: '' })
  })

  it('large writes are bounded by their bytes', async () => {
    const { notes, proxy } = await openHeld()
    const calls = times(12, () => notes.insert({ text: 'x'.repeat(1_100_000) }))
    await expectScripts(proxy, 4)
    proxy.release()
    expect(await outcomesOf(calls)).toEqual({ ok: 12 })
  })

  it('an abort takes a call out of the queue', async () => {
    const { notes, proxy } = await openHeld({ maxInFlight: 1 })
    const aborter = new AbortController()
    const [before, aborted, after] = [
      notes.insert({}),
      outcomesOf(times(50, () => notes.insert({}, { signal: aborter.signal }))),
      notes.insert({}),
    ]
    await expectScripts(proxy, 1)
    aborter.abort()
    expect(await aborted).toEqual({ timeout: 50 })
    proxy.release()
    await Promise.all([before, after])
    expect(await notes.count()).toBe(3)
  })

  it('a command keeps its place when its caller aborts', async () => {
    const { notes, proxy } = await openHeld({ maxInFlight: 2 })
    const outcomes = []
    for (let i = 0; i < 5; i++)
      outcomes.push(await failureOf(notes.insert({}, { signal: AbortSignal.timeout(100) })))
    expect(outcomes.map(({ outcomeUnknown }) => outcomeUnknown)).toEqual([true, true, false, false, false])
    proxy.release()
    expect(await notes.count()).toBe(3)
  })

  it('closing lets the queue run out', async () => {
    const { store, notes, proxy } = await openHeld({ maxInFlight: 2 })
    const calls = times(50, () => notes.insert({}))
    const closing = store.close()
    proxy.release()
    expect(await outcomesOf(calls)).toEqual({ ok: 50 })
    await closing
  })

  it('closing ends the wait of a read that it does not wait for', async () => {
    const { store, notes } = await openHeld({ maxInFlight: 1 })
    const [, waiting] = times(2, () => failureOf(notes.iterate().next()))
    await store.close()
    expect(await waiting).toMatchObject({ code: 'unavailable', message: expect.stringContaining('closed') })
  })

  it('health() shows the queue, and goes ahead of it', async () => {
    const { store, notes, proxy } = await openHeld({ maxInFlight: 8 })
    let done = 0
    const calls = times(1000, () => notes.insert({}).then(() => done++))
    await expectScripts(proxy, 8)
    const health = store.health()
    proxy.release()
    expect(await health).toMatchObject({ ok: true, queue: { inFlight: 8, waiting: 992 } })
    expect(done).toBeLessThan(100)
    await Promise.all(calls)
    expect(await store.health()).not.toHaveProperty('queue')
  })
})

it('sends nothing for a call whose turn comes too late', { tags: ['slow'] }, async () => {
  const proxy = await holdingProxy(redis.url)
  const { notes } = await openImpatient(proxy.url, 2000, { maxInFlight: 1 })
  await notes.insert({})
  proxy.hold()
  const [first, ...others] = times(5, () => failureOf(notes.insert({})))
  await sleep(1700)
  proxy.release()
  await first
  for (const other of others) expect(await other).toMatchObject({ code: 'timeout', outcomeUnknown: false })
  expect(proxy.scripts()).toBe(1)
})

it("lets a call's write go ahead of the calls that have not begun", async () => {
  const { accounts } = await openShop(redis.url, { maxInFlight: 2 })
  await accounts.insertMany(times(200, (i) => ({ id: `a${i}` })))
  let read = 0
  const update = (i) => accounts.update(`a${i}`, () => ({ balance: ++read })).then(() => read)
  const [readWhenFirstEnded] = await Promise.all(times(200, update))
  expect(readWhenFirstEnded).toBeLessThan(10)
})

it("lets a transaction's later reads and its write go ahead too", async () => {
  const { store } = await openShop(redis.url, { maxInFlight: 2 })
  let begun = 0
  const work = async (tx) => {
    await tx.handler('notes').get('a')
    begun++
    await tx.handler('notes').get('b')
    await tx.handler('notes').insert({})
  }
  const [begunWhenFirstEnded] = await Promise.all(times(200, () => store.transaction(work).then(() => begun)))
  expect(begunWhenFirstEnded).toBeLessThan(10)
})

it('lowers the limit while Redis is slow', { tags: ['slow'] }, async () => {
  const proxy = await startProxy(redis.url)
  const { store, notes } = await openImpatient(proxy.url, 4000)
  proxy.onReply = (chunk, link) => void sleep(600).then(() => link.toClient(chunk))
  await notes.get('a')
  await notes.get('b')
  const calls = times(300, () => notes.get('c'))
  const health = store.health()
  proxy.onReply = (chunk, link) => link.toClient(chunk)
  expect((await health).queue.inFlight).toBeLessThan(200)
  expect(await outcomesOf(calls)).toEqual({ ok: 300 })
})

it('keeps calls of many commands from shutting out a new one', async () => {
  const { store, accounts, notes } = await openShop(redis.url, { maxInFlight: 1 })
  await accounts.insertMany(times(300, (balance) => ({ balance, group: 'a' })))
  // With so small a budget, a query takes a command for every few items.
  tuningOf(store).budget = 5
  let done = 0
  const long = times(4, () => accounts.find({ filter: { group: 'a' }, limit: 300 }).then(() => done++))
  await accounts.get('a')
  await notes.get('a')
  expect(done).toBe(0)
  await Promise.all(long)
})

it('does not blame the queue for a call that was too slow by itself', { tags: ['slow'] }, async () => {
  const proxy = await startProxy(redis.url)
  const { accounts } = await openImpatient(proxy.url, 1000)
  await accounts.insert({ id: 'a' })
  proxy.onReply = (chunk, link) => sleep(910).then(() => link.toClient(chunk))
  expect(await failureOf(accounts.update('a', { $inc: { balance: 1 } }))).toMatchObject({
    message: expect.stringContaining('did not finish within the timeout'),
    outcomeUnknown: false,
  })
})

it('names the outage to the calls that wait while Redis is down', async () => {
  const server = await ownServer()
  const { store, notes } = await openImpatient(server.url, 400, { maxInFlight: 2 })
  await server.kill()
  await store.health()
  const calls = times(30, () => notes.insert({}))
  expect(await outcomesOf(calls)).toEqual({ unavailable: 30 })
  expect((await failureOf(calls.at(-1))).message).toContain('cannot reach Redis')
})

describe('with a single place', () => {
  it('a function may call the store', async () => {
    const { store, accounts, notes } = await openShop(redis.url, { maxInFlight: 1 })
    await accounts.insertMany(times(20, (i) => ({ id: `a${i}` })))
    const noted = async () => ({ group: (await notes.insert({})).id })
    const calls = times(10, (i) => [
      accounts.update(`a${i}`, noted),
      store.transaction(async (tx) => tx.handler('accounts').update(`a${i + 10}`, await noted())),
    ])
    expect(await outcomesOf(calls.flat())).toEqual({ ok: 20 })
    expect(await accounts.migrate(async (account) => ({ ...account, ...(await noted()) }))).toBe(20)
  })

  it('a refinement may call the store', async () => {
    const isFree = async (id) => (await store.handler('names').get(id)) === null
    const names = defineResource({ name: 'names', schema: z.object({ name: z.string().refine(isFree) }) })
    const { store } = await openShop(redis.url, {
      maxInFlight: 1,
      resources: [names, ...SHOP],
    })
    expect(await outcomesOf(times(20, () => store.handler('names').insert({ name: 'a' })))).toEqual({
      ok: 20,
    })
  })

  it('a watcher that waits for changes does not take it', async () => {
    const { store, accounts } = await openShop(redis.url, { maxInFlight: 1 })
    const changes = accounts.watch()
    const next = changes.next()
    await expect.poll(() => redis.client.client('LIST')).toContain(`cmd=${COMMANDS.feedWait}`)
    const [, health] = await Promise.all([accounts.get('a'), store.health()])
    expect(health).not.toHaveProperty('queue')
    await accounts.insert({ id: 'a' })
    expect((await next).value.id).toBe('a')
    await changes.return()
  })

  it('an insert that fails before it is sent gives the place back', async () => {
    const { notes } = await openShop(redis.url, { maxInFlight: 1 })
    const calls = times(5, () => notes.insert({ group: 'x'.repeat(40_000) }))
    expect(await outcomesOf([...calls, notes.insert({})])).toEqual({ limit_exceeded: 5, ok: 1 })
  })

  it('an insert that waits stores its input as it was at the call', async () => {
    const { notes } = await openShop(redis.url, { maxInFlight: 1 })
    const input = { text: '' }
    const calls = times(20, (i) => notes.insert(Object.assign(input, { text: `${i}` })))
    expect((await Promise.all(calls)).map(({ text }) => text)).toEqual(times(20, String))
  })
})

it.each([0, 1.5, '8', Number.POSITIVE_INFINITY])('refuses a maxInFlight of %s', async (maxInFlight) => {
  expect(await failureOf(openShop(redis.url, { maxInFlight }))).toMatchObject({
    code: 'invalid_definition',
    issues: { maxInFlight: ['must be a whole number of 1 or more'] },
  })
})
