import { Cluster } from 'ioredis'
import { keysRouter } from 'redis-resources/admin'
import { expect, it, onTestFinished } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { clientOf, infoField, ownServer } from '../faults/servers.js'
import { read } from '../support/checkout.js'
import { startCluster } from '../support/cluster.js'
import { storedIn } from '../support/format.js'
import { times } from '../support/store.js'
import { gateway } from './gateway.js'

it('needs authorize, and is read-only unless it is told otherwise', async () => {
  const { url, admin } = await ownServer()
  const authorize = (c) => c.req.header('Authorization') === 'yes'
  const { store, call } = await gateway(url, { authorize, writable: undefined })
  await admin.set('k', 'v')
  expect(() => keysRouter(store, {})).toThrow(/authorize/)
  expect(await call('GET', '/0/k')).toMatchObject({ status: 401, result: null })
  expect(await call('GET', '/0/k', undefined, { Authorization: 'yes' })).toMatchObject({ result: 'v' })
  expect(await call('DELETE', '/0/k', undefined, { Authorization: 'yes' })).toMatchObject({ status: 405 })
})

it("refuses a write from another site's page", async () => {
  const { call } = await gateway((await ownServer()).url)
  expect(await call('POST', '/0/k', { value: 'v' }, { 'Sec-Fetch-Site': 'cross-site' })).toMatchObject({
    status: 403,
  })
})

it("neither serves nor lists the store's keys", async () => {
  const { url, admin } = await ownServer()
  const { store, call, pages } = await gateway(url)
  await store.handler('users').insert({ id: 'a', name: 'Ada' })
  const [own] = await storedIn(admin, 'app').keys('items')
  await admin.mset('{app/events}:k', '', '{apple}:k', '')
  for (const method of ['GET', 'PUT', 'POST', 'DELETE']) {
    for (const path of [`/0/${encodeURIComponent(own)}`, '/1?key={app}:x', '/0/{app/events}:k'])
      expect(await call(method, path)).toMatchObject({ status: 403 })
  }
  expect((await pages('/0', 'keys')).flat()).toEqual(['{apple}:k'])
})

it("leaves the store's client on its database, and applies its prefix", async () => {
  const { url, admin } = await ownServer()
  const client = clientOf(url, { db: 2, keyPrefix: 'p*:' })
  const { store, call, pages } = await gateway(client)
  const users = store.handler('users')
  await Promise.all(
    times(20, (i) =>
      Promise.all([call('POST', `/${i % 4}/k${i}`, { value: 'v' }), users.insert({ name: 'Ada' })]),
    ),
  )
  await admin.set('pq:foreign', '')
  expect([await users.count(), await client.get('k2'), await admin.get('p*:k0')]).toEqual([20, 'v', 'v'])
  expect((await pages('/0', 'keys')).flat().sort()).toEqual(['k0', 'k12', 'k16', 'k4', 'k8'])
  expect((await pages('/2', 'keys')).flat()).toHaveLength(5)
  await store.close()
  await expect.poll(() => infoField(admin, 'connected_clients')).toMatch(/^2\b/)
})

it.each(['a URL', 'a client'])('does not push twice when a reply is lost, given %s', async (given) => {
  const { url, admin } = await ownServer()
  const proxy = await startProxy(url)
  const { call, get } = await gateway(given === 'a URL' ? proxy.url : clientOf(proxy.url))
  await call('POST', '/0/k', { type: 'list', value: 'a' })
  proxy.onReply = (_, link) => {
    proxy.heal()
    link.cut()
  }
  expect(await call('PUT', '/0/k', { value: 'b' })).toMatchObject({
    status: 503,
    error: expect.stringMatching(/may have been/),
  })
  expect([await get('/0/k'), await admin.llen('k')]).toEqual([['a', 'b'], 2])
})

it('reads and deletes at maxmemory, and refuses to add', async () => {
  const { url, admin } = await ownServer()
  const { call } = await gateway(url)
  await admin.set('k', 'v')
  await admin.config('SET', 'maxmemory', 1)
  const statuses = []
  for (const [method, query] of [
    ['PUT', '?value=w'],
    ['GET', ''],
    ['DELETE', ''],
  ])
    statuses.push((await call(method, `/0/k${query}`)).status)
  expect(statuses).toEqual([507, 200, 200])
})

it("works as the manual's user, on the keys that the user may reach", async () => {
  const { port, admin } = await ownServer()
  for (const page of ['docs/operations.md', 'docs/topics/keys.md'])
    await admin.acl('SETUSER', ...(/ACL SETUSER ([^`]+)/.exec(read(page))?.[1].trim().split(/\s+/) ?? []))
  const { call } = await gateway(`redis://app:change-me@127.0.0.1:${port}`)
  for (const type of ['string', 'list', 'set', 'zset', 'hash']) {
    const form = { type, value: 'v', ...(type === 'hash' && { field: 'f' }) }
    const path = `/1/cache:${type}`
    const replies = [
      await call('POST', path, form),
      await call('PUT', path, { ...form, ...(type === 'list' && { side: 'left' }) }),
      await call('GET', path),
      await call('GET', '/1'),
      await call('DELETE', path),
    ]
    expect(replies.map(({ error }) => error)).toEqual(times(5, () => null))
  }
  expect(await call('GET', '/0/secret')).toMatchObject({ status: 403 })
})

it('serves and lists the keys of every primary of a Cluster', { tags: ['slow'] }, async () => {
  const cluster = await startCluster()
  onTestFinished(cluster.stop)
  const client = new Cluster([cluster.primaries[0].url])
  onTestFinished(() => client.disconnect())
  const { call, get, pages } = await gateway(client)
  const keys = times(30, (i) => `k${i}`).sort()
  for (const key of keys) await call('POST', `/0/${key}`, { value: key })
  expect(await Promise.all(keys.map((key) => get(`/0/${key}`)))).toEqual(keys)
  expect((await pages('/0', 'keys')).flat().sort()).toEqual(keys)
  expect(await call('GET', '/1/k0')).toMatchObject({ status: 404 })
})
