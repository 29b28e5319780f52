/** The further connections that the store makes from a caller's client, with each library that it may come from. */

import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { ownServer, replicated } from '../faults/servers.js'
import { failureOf, openImpatient, openShop } from '../faults/shop.js'
import { gateway } from '../keys/gateway.js'
import { selfSigned } from '../support/certificates.js'
import { LIBRARIES, libraryOf } from '../support/clients.js'
import { startCluster } from '../support/cluster.js'
import { COMMANDS, storedIn } from '../support/format.js'

const password = 's3cret'

function forTest(client) {
  onTestFinished(() => client.disconnect())
  return client.on('error', () => {})
}

/** Uses the connections of the feed, of waitForReplicas, of a replica and of the plain keys. */
async function useEveryConnection(client) {
  const { accounts } = await openShop(client, { namespace: 'shop', waitForReplicas: 1, readFrom: 'replica' })
  const change = accounts.watch().next()
  await accounts.insert({ id: 'a' })
  expect((await change).value).toMatchObject({ type: 'insert', id: 'a' })
  expect(await accounts.count()).toBe(1)
  const { call, get, pages } = await gateway(client)
  expect(await call('POST', '/0/plain', { value: 'v' })).toMatchObject({ error: null })
  expect(await get('/0/plain')).toBe('v')
  expect((await pages('/0', 'keys')).flat()).toContain('plain')
}

afterEach(() => void vi.restoreAllMocks())

it('works on a Cluster with a password, TLS and a key prefix', { tags: ['slow'] }, async () => {
  const { cert, key, serverArgs } = await selfSigned()
  const cluster = await startCluster({ tls: true, extraArgs: serverArgs })
  onTestFinished(cluster.stop)
  const [home] = await cluster.holdersOf('{shop}')
  const replica = await cluster.addReplica(home)
  for (const { client } of cluster.members)
    await client.config('SET', 'requirepass', password, 'masterauth', password)
  for (const name of LIBRARIES) {
    const { Cluster } = libraryOf(name)
    const redisOptions = { password, tls: { ca: cert, cert, key } }
    const seed = { host: '127.0.0.1', port: cluster.primaries[0].tlsPort }
    const before = await replica.scripts()
    await useEveryConnection(forTest(new Cluster([seed], { keyPrefix: `${name}:`, redisOptions })))
    expect(await replica.scripts(), name).toBeGreaterThan(before)
    expect(await storedIn(home.client, 'shop', `${name}:`).ids('accounts'), name).toEqual(['a'])
  }
})

describe.each(LIBRARIES)('a client of %s', (name) => {
  const { Redis } = libraryOf(name)

  it('works with automatic pipelining, in another database', async () => {
    const primary = await ownServer()
    const client = forTest(new Redis(primary.url, { db: 3, enableAutoPipelining: true }))
    const { accounts } = await openShop(client, { timeout: 5000 })
    const change = accounts.watch().next()
    await expect
      .poll(() => primary.admin.client('LIST'))
      .toMatch(new RegExp(`db=3 .*cmd=${COMMANDS.feedWait}`))
    await accounts.insert({ id: 'a' })
    expect((await change).value).toMatchObject({ id: 'a' })
  })

  it('works where INFO is denied, and nothing is printed', async () => {
    const { admin, url } = await ownServer()
    const client = forTest(new Redis(url))
    const { accounts } = await openShop(client)
    await admin.acl('SETUSER', 'default', '-info')
    const warn = vi.spyOn(console, 'warn')
    const change = accounts.watch().next()
    await expect.poll(() => admin.client('LIST')).toContain(`cmd=${COMMANDS.feedWait}`)
    await accounts.insert({ id: 'a' })
    expect((await change).value).toMatchObject({ id: 'a' })
    expect(warn).not.toHaveBeenCalled()
  })

  it('keeps to the database that its owner has selected', async () => {
    const { admin, url, port } = await ownServer()
    await ownServer(['--replicaof', '127.0.0.1', String(port)])
    await replicated({ admin })
    const client = forTest(new Redis(url))
    await client.select(3)
    const { notes } = await openShop(client, { waitForReplicas: 1, readFrom: 'replica' })
    await notes.insert({ id: 'a' })
    expect(await notes.count()).toBe(1)
    expect(await admin.keys('{app}*')).toEqual([])
  })

  it("has the feed's connection replaced when that falls silent", { tags: ['slow'] }, async () => {
    const { url } = await ownServer()
    const proxy = await startProxy(url)
    const { accounts } = await openImpatient(forTest(new Redis(proxy.url)), 500)
    const silenced = new Promise((resolve) => {
      proxy.onRequest = (chunk, link) => {
        if (!String(chunk).toLowerCase().includes(COMMANDS.feedWait)) return link.toServer(chunk)
        link.silent = true
        proxy.heal()
        resolve()
      }
    })
    const change = accounts.watch().next()
    await silenced
    await (await openShop(url)).accounts.insert({ id: 'a' })
    expect((await change).value).toMatchObject({ id: 'a' })
  })
})

it('ends a watch whose connection is refused, and goes on from its cursor once it is not', {
  tags: ['slow'],
}, async () => {
  const { admin, url } = await ownServer()
  await admin.config('SET', 'requirepass', password)
  const clients = LIBRARIES.map((name) => forTest(new (libraryOf(name).Redis)(url, { password })))
  const shops = await Promise.all(clients.map((client) => openImpatient(client, 1000)))
  const first = shops[0].accounts.watch()
  await shops[0].accounts.insert({ id: 'a' })
  const { cursor } = (await first.next()).value
  await first.return()
  await admin.config('SET', 'requirepass', 'changed')
  for (const failure of await Promise.all(shops.map(({ accounts }) => failureOf(accounts.watch().next())))) {
    expect(failure).toMatchObject({ code: 'unavailable', message: expect.stringMatching(/feed.*password/) })
  }
  await shops[0].accounts.insert({ id: 'b' })
  await admin.config('SET', 'requirepass', password)
  for (const { accounts } of shops) {
    expect((await accounts.watch({ after: cursor }).next()).value).toMatchObject({ id: 'b' })
  }
})

it('ends a watch whose command is denied', { tags: ['slow'] }, async () => {
  const { admin, url } = await ownServer()
  const { accounts } = await openShop(url)
  await admin.acl('SETUSER', 'default', `-${COMMANDS.feedWait}`)
  expect(await failureOf(accounts.watch().next())).toMatchObject({
    message: expect.stringMatching(/feed.*ACL/),
  })
})
