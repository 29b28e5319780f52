import { Hono } from 'hono'
import { expect, it } from 'vitest'
import { restRouter } from '../../src/rest/index.js'
import { storedIn } from '../support/format.js'
import { eventually } from '../support/nodes.js'
import { useRedis } from '../support/server.js'
import { codeOf } from '../support/space.js'
import { idAt, idsOf, times } from '../support/store.js'
import { openOrders, sample } from './orders.js'

const redis = useRedis()

async function open(count = 0, definition = {}) {
  const namespace = await redis.namespace()
  const reopen = (more = {}, options = {}) =>
    openOrders(redis.url, namespace, { partitions: 4, ...definition, ...more }, options)
  const opened = await reopen()
  await opened.handler.insertMany(sample(count), { atomic: false })
  return { ...opened, reopen, stored: storedIn(redis, namespace) }
}

it('finds an item by its id in every call, and from another store', async () => {
  const { handler, reopen, stored } = await open()
  const other = (await reopen()).handler
  for (const id of ['a', '{x}', '}', 'é', '😀', undefined]) {
    const item = await handler.insert({ id })
    expect(await other.get(item.id)).toStrictEqual(item)
    expect(await codeOf(other.insert({ id: item.id }))).toBe('conflict')
    expect((await other.update(item.id, { $inc: { amount: 2 } })).amount).toBe(2)
    expect(await codeOf(handler.delete(item.id, { ifMatch: item._etag }))).toBe('etag_mismatch')
    expect((await handler.replace(item.id, { state: 'paid' })).created).toEqual(item.created)
    await other.delete(item.id)
    expect(await codeOf(handler.delete(item.id))).toBe('not_found')
  }
  expect(await stored.kinds()).toEqual(['definitions'])
})

it('keeps the order given in insertMany and getMany', async () => {
  const { handler } = await open()
  const list = sample(40).reverse()
  const items = await handler.insertMany(list, { atomic: false })
  expect(items).toMatchObject(list)
  const asked = ['none', ...list.map(({ id }) => id), list[0].id]
  expect(await handler.getMany(asked)).toStrictEqual([null, ...items, items[0]])
})

it.each([
  ['an invalid item', { amount: 'many' }, 'invalid_item'],
  ['an id given twice', { id: idAt(3) }, 'conflict'],
])('writes nothing of a bulk load with %s, and names its place', async (_, bad, code) => {
  const { handler } = await open()
  const error = await handler.insertMany([...sample(40), bad], { atomic: false }).catch((reason) => reason)
  expect(error.code).toBe(code)
  expect(Object.keys(error.issues)).toEqual([expect.stringMatching(/^40\./)])
  expect(await handler.count()).toBe(0)
})

it("writes none of a partition's share of a bulk load if one id there is taken", async () => {
  const { handler, stored, expectSound } = await open()
  await handler.insert({ id: idAt(30) })
  const [taken] = await stored.partitions('orders')
  const error = await handler.insertMany(sample(80), { atomic: false }).catch((reason) => reason)
  expect(error.code).toBe('conflict')
  expect(Object.keys(error.issues)).toEqual(['30.id'])
  expect(await stored.partitions('orders')).toContainEqual({ key: taken.key, ids: [idAt(30)] })
  await expectSound()
})

it('clears by filter, and a range of the merged order', async () => {
  const { handler, expectSound } = await open(60)
  expect(await handler.clear({ filter: { state: 'paid' } })).toBe(20)
  const before = idsOf(await handler.find({ sort: '-amount' }))
  expect(await handler.clear({ filter: {}, sort: '-amount', offset: 5, limit: 10 })).toBe(10)
  expect(await handler.clear({ filter: {}, sort: '-amount', offset: 20 })).toBe(10)
  expect(idsOf(await handler.find({ sort: '-amount' }))).toEqual(before.toSpliced(5, 10).slice(0, 20))
  await expectSound()
})

it('expires items in every partition', async () => {
  const { handler, stored } = await open(40, { ttl: 0.05 })
  await handler.insert({ id: 'kept' }, { ttl: null })
  await eventually(async () => expect(idsOf(await handler.find())).toEqual(['kept']))
  await eventually(async () => expect(await stored.ids('orders')).toHaveLength(1))
})

it('migrates every item', async () => {
  const { handler, expectSound } = await open(60)
  await handler.migrate((item) => ({ ...item, amount: 100 }))
  expect(await handler.count({ amount: 100 })).toBe(60)
  await expectSound()
})

it('builds a new index in every partition, which an older store then keeps', async () => {
  const { handler, reopen } = await open(60)
  await handler.migrate((item) => ({ ...item, note: 'n' }))
  const wider = await reopen({ filterable: ['note'] })
  for (let i = 0; i < 20; i++) await handler.insert({ note: 'n' })
  expect(await wider.handler.count({ note: 'n' })).toBe(80)
  await wider.expectSound()
})

it('finds and repairs damage in every partition', async () => {
  const { store, handler, stored, expectSound } = await open(40)
  await stored.damage.unlist('orders', times(40, idAt))
  const { ok, problems } = await store.check()
  expect(ok).toBe(false)
  const missing = problems.filter(({ resource, kind }) => resource === 'orders' && kind === 'missing_entry')
  expect([...new Set(missing.map(({ id }) => id))].sort()).toEqual(times(40, idAt))
  await store.check({ repair: true })
  await expectSound()
  expect(await handler.count()).toBe(40)
})

it('is served over HTTP', async () => {
  const { store, handler } = await open(30)
  const app = new Hono().route('/', restRouter(store, { orders: {} }))
  const send = (method, path, body) =>
    app.request(path, { method, body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } })
  expect((await send('POST', '/orders', { id: 'x', amount: 50 })).status).toBe(201)
  expect((await send('PATCH', `/orders/${idAt(4)}`, { amount: 60 })).status).toBe(200)
  const page = await (await send('GET', '/orders?sort=-amount&limit=2')).json()
  expect(page.map(({ id }) => id)).toEqual([idAt(4), 'x'])
  expect((await send('DELETE', '/orders/x')).status).toBe(204)
  const batch = await send('POST', '/orders', [{}, {}])
  expect([batch.status, await batch.text()]).toEqual([422, expect.stringContaining('partition')])
  expect(await handler.count()).toBe(30)
})
