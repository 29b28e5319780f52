import { beforeEach, expect, it } from 'vitest'
import { adminRouter, keysRouter } from '../../src/admin/index.js'
import { restRouter } from '../../src/rest/index.js'
import { CLIENTS, openImpatient, openShop } from '../faults/shop.js'
import { useRedis } from '../support/server.js'
import { holdingProxy, times } from './held.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const quiet = { onError: () => {} }
const open = { ...quiet, authorize: () => true }
const post = (router, path, body = {}) =>
  router.request(path, {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'Content-Type': 'application/json', 'X-Requested-With': 'test' },
  })

it.each([
  ['REST', (store) => restRouter(store, { notes: {} }, quiet), (router) => post(router, '/notes')],
  ['the admin', (store) => adminRouter(store, open), (router) => post(router, '/api/notes')],
  ['the keys router', (store) => keysRouter(store, open), (router) => router.request('/0/plain')],
])('%s answers 503 with Retry-After for a request that was never sent', async (_, routerOf, send) => {
  const proxy = await holdingProxy(redis.url)
  const { store } = await openImpatient(proxy.url, 500, { maxInFlight: 2 })
  const router = routerOf(store)
  await redis.client.set('plain', 'text')
  expect((await send(router)).ok).toBe(true)
  proxy.hold()
  const replies = await Promise.all(times(10, () => send(router)))
  expect(replies.map(({ status }) => status).sort()).toEqual([...times(8, () => 503), 504, 504])
  expect(proxy.scripts()).toBe(2)
  const refused = replies.find(({ status }) => status === 503)
  expect(refused.headers.get('Retry-After')).toBe('1')
  const body = await refused.text()
  expect(body).toContain('too busy')
  expect(body).not.toMatch(/outcomeUnknown|127\.0\.0\.1/)
})

it("answers 503 for a write that is kept back behind an unanswered one on a caller's client", async () => {
  const proxy = await holdingProxy(redis.url)
  const { store } = await openImpatient(CLIENTS[1][1](proxy.url), 300)
  const router = restRouter(store, { notes: {} }, quiet)
  proxy.hold()
  expect(await (await post(router, '/notes')).json()).toMatchObject({ code: 504, outcomeUnknown: true })
  expect(await (await post(router, '/notes')).json()).toMatchObject({ code: 503, error: 'unavailable' })
})

it('lets hooks call the store, with a single place', async () => {
  const { store, accounts } = await openShop(redis.url, { maxInFlight: 1 })
  const beforeInsert = async () => void (await accounts.insert({}))
  const router = restRouter(store, { notes: { hooks: { beforeInsert } } })
  const replies = await Promise.all(times(20, () => post(router, '/notes')))
  expect(replies.map(({ status }) => status)).toEqual(times(20, () => 201))
  expect(await accounts.count()).toBe(20)
})
