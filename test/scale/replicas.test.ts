import { Redis } from 'ioredis'
import { beforeEach, expect, it, onTestFinished } from 'vitest'
import {
  caughtUp,
  eventually,
  type Node,
  scriptsDuring,
  startNode,
  startReplica,
  whileLagging,
} from '../support/nodes.js'
import { codeOf } from '../support/space.js'
import { collect, idAt, idsOf, times } from '../support/store.js'
import { openOrders, sample } from './orders.js'

let primary: Node
let replica: Node

beforeEach(async () => {
  primary = await startNode()
  replica = await startReplica(primary)
  await caughtUp(primary, replica)
  // These hooks run last first, so the servers outlive the stores, whose closing waits for a sweep under way.
  onTestFinished(() => Promise.all([replica.stop(), primary.stop()]))
})

const scripts = (work) => scriptsDuring([primary, replica], work)
const onReplica = (handler) =>
  eventually(async () => expect((await scripts(() => handler.count()))[0]).toBe(0))

async function open(definition = {}, redis = primary.url, options = {}) {
  const opened = await openOrders(redis, 'app', definition, { readFrom: 'replica', ...options })
  await opened.handler.insertMany(sample(60), { atomic: false })
  await caughtUp(primary, replica)
  await onReplica(opened.handler)
  return opened
}

function prefixedClient() {
  const client = new Redis(primary.url, { keyPrefix: 'shop:' })
  onTestFinished(() => client.disconnect())
  return client
}

it.each([
  ['a URL', {}, () => primary.url],
  ["a caller's client with a key prefix", {}, prefixedClient],
  ['partitions', { partitions: 3 }, () => primary.url],
])('serves every kind of query from the replica, with %s', async (_, definition, redis) => {
  const { handler } = await open(definition, redis())
  await replica.client.config('RESETSTAT')
  const [onPrimary, served] = await scripts(async () => {
    // On a primary this total takes a temporary key.
    const page = await handler.find({ filter: { state: 'new', urgent: true }, total: true })
    expect([idsOf(page), page.total]).toEqual([times(10, (i) => idAt(i * 6)), 10])
    expect((await handler.findOne({ sort: '-id' })).id).toBe(idAt(59))
    expect(await handler.count({ buyer: { $regex: '0$' } })).toBe(8)
    expect(await collect(handler.iterate())).toMatchObject(sample(60))
    expect((await handler.explain({ sort: 'amount' })).strategy).toBe('seek')
  })
  expect(onPrimary).toBe(0)
  expect(served).toBeGreaterThanOrEqual(5)
  expect(Object.keys(await replica.errors()).filter((code) => code !== 'NOSCRIPT')).toEqual([])
})

it('leaves the replica alone by default, and refuses an unknown readFrom', async () => {
  const { handler } = await openOrders(primary.url, 'app')
  expect((await scripts(() => handler.find()))[1]).toBe(0)
  expect(await codeOf(openOrders(primary.url, 'app', {}, { readFrom: 'slave' }))).toBe('invalid_definition')
})

it('makes get, getMany and every read for a write on the primary, while queries lag', async () => {
  const { store, handler, expectSound } = await open()
  await whileLagging(replica, async () => {
    const [, served] = await scripts(async () => {
      const item = await handler.insert({ id: 'late', amount: 100 })
      expect([await handler.get('late'), ...(await handler.getMany(['late']))]).toEqual([item, item])
      await handler.update('late', { $inc: { amount: 1 } })
      await handler.update('late', ({ amount }) => ({ amount: amount + 1 }))
      await store.transaction((tx) => tx.handler('orders').update('late', { $inc: { amount: 1 } }))
      await handler.migrate((old) => ({ ...old, amount: old.amount + 1 }))
      expect((await handler.get('late')).amount).toBe(104)
      await handler.insertMany(times(3, () => ({ buyer: 'late' })))
      expect(await handler.clear({ filter: { buyer: 'late' }, sort: 'amount', limit: 1 })).toBe(1)
      expect(await handler.clear({ filter: { buyer: { $regex: 'ate$' } } })).toBe(2)
      await expectSound()
    })
    expect(served).toBe(0)
    expect(await handler.count()).toBe(60)
  })
  await caughtUp(primary, replica)
  expect(await handler.count()).toBe(61)
})

it('clears partitions by what the primary holds', async () => {
  const { handler } = await open({ partitions: 3 })
  await whileLagging(replica, async () => {
    await handler.insert({ id: 'late', amount: 100 })
    expect(await handler.clear({ filter: {}, sort: '-amount', limit: 1 })).toBe(1)
    expect(await handler.get('late')).toBeNull()
  })
})

it('never answers from an index that the replica does not have yet', async () => {
  const { handler } = await open()
  await handler.update(idAt(7), { note: 'n' })
  await caughtUp(primary, replica)
  await whileLagging(replica, async () => {
    const wider = await openOrders(primary.url, 'app', { filterable: ['note'] }, { readFrom: 'replica' })
    for (let i = 0; i < 20; i++) {
      expect(idsOf(await wider.handler.find({ filter: { note: 'n' } }))).toEqual([idAt(7)])
    }
  })
})

it('hides an expired item that the replica still holds', async () => {
  const { handler } = await open()
  await handler.update(idAt(0), {}, { ttl: 0.2 })
  await caughtUp(primary, replica)
  await whileLagging(replica, () => eventually(async () => expect(await handler.count()).toBe(59)))
})

it('falls back to the primary while the replica is dead or empty, and goes back to it', {
  tags: ['slow'],
}, async () => {
  const { handler } = await open()
  const underWay = Promise.all(times(50, () => handler.count()))
  await replica.crash()
  expect(await underWay).toEqual(times(50, () => 60))
  await handler.insert({})
  expect(await handler.count()).toBe(61)

  await primary.client.config('SET', 'repl-diskless-sync-delay', '600')
  replica = await startReplica(primary, replica.port)
  await eventually(async () => expect(await primary.info('slave0')).toContain('wait_bgsave'))
  for (let i = 0; i < 20; i++) expect(await handler.count()).toBe(61)

  await primary.client.config('SET', 'repl-diskless-sync-delay', '0')
  await onReplica(handler)
  expect(await handler.count()).toBe(61)
})
