/** How `check` scans for the keys of many resources, and how many commands that takes. */
import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { clientFor } from '../support/clients.js'
import { useCluster } from '../support/cluster.js'
import { useSpaces } from '../support/space.js'
import { times } from '../support/store.js'

const { redis, open } = useSpaces()
const cluster = useCluster()

const resource = (name, partitions = 1) =>
  defineResource({
    name,
    schema: z.object({ n: z.int(), on: z.boolean() }),
    filterable: ['n', 'on'],
    partitions,
  })
const items = (count) => times(count, (n) => ({ id: `i${n}`, n, on: true }))

/** The calls of SCAN, each of which visits 2,000 keys, and of scripts. */
async function workOf(call) {
  await redis.client.config('RESETSTAT')
  await call()
  const stats = await redis.client.info('commandstats')
  const calls = (name) => Number(new RegExp(`cmdstat_${name}:calls=(\\d+)`).exec(stats)[1])
  return {
    scans: calls('scan'),
    scripts: calls('evalsha'),
    pages: Math.ceil((await redis.client.dbsize()) / 2000),
  }
}

it('scans the server once, however many resources and partitions there are', { tags: ['slow'] }, async () => {
  const resources = [...times(40, (i) => resource(`r${i}`)), resource('parted', 20)]
  const space = await open(resources)
  for (const { name } of resources) await space[name].insertMany(items(200), { atomic: false })
  const { scans, scripts, pages } = await workOf(space.expectSound)
  expect(scans).toBeLessThanOrEqual(pages + 1)
  // Batches are full: for each table one call for its indices, and two for each hundred items.
  expect(scripts).toBeLessThan(60 * 10)
})

it('shares each round of a repair among the damaged resources', async () => {
  const resources = times(20, (i) => resource(`r${i}`))
  const space = await open(resources)
  for (const { name } of resources) {
    await space[name].insertMany(items(3))
    await redis.client.setbit(`{${space.namespace}}:${name}:bits:b2:?1`, 40, 1)
  }
  const { scans, pages } = await workOf(async () => {
    const { ok, problems } = await space.store.check({ repair: true })
    expect([ok, problems.map(({ resource }) => resource)]).toEqual([true, resources.map(({ name }) => name)])
  })
  expect(scans).toBeLessThanOrEqual(3 * (pages + 1))
  await space.expectSound()
})

it('tells apart the keys of names and namespaces that begin alike', async () => {
  const space = await open([resource('a'), resource('ab')])
  const other = await open([resource('a')], { namespace: `${space.namespace}x` })
  for (const handler of [space.a, space.ab, other.a]) await handler.insertMany(items(1))
  // On a Cluster the other namespace may lie on any node.
  const client = clientFor(redis.url)
  await Promise.all([`{${space.namespace}}:ab:z1`, `{${other.namespace}}:a:z1`].map((key) => client.del(key)))
  client.disconnect()
  expect((await space.store.check()).problems).toMatchObject([{ resource: 'ab', kind: 'missing_entry' }])
})

it('scans each node of a Cluster once, and misses no partition', async () => {
  const store = await openStore({
    redis: cluster.connect(),
    namespace: 'spread',
    resources: [resource('r', 12)],
  })
  await store.handler('r').insertMany(items(240), { atomic: false })
  for (const { client } of cluster.primaries) {
    for (const key of await client.keys('*:r:z1')) await client.del(key)
    await client.config('RESETSTAT')
  }
  expect((await store.check()).problems).toHaveLength(240)
  for (const { client } of cluster.primaries)
    expect(await client.info('commandstats')).toContain('cmdstat_scan:calls=1,')
  await store.close()
})
