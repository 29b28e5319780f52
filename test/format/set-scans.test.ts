/** A scan of a set goes on from call to call, without asking the server who it is. */
import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { infoField, ownServer, replicated } from '../faults/servers.js'
import { read } from '../support/checkout.js'
import { interceptScripts } from '../support/engine.js'
import { useSpaces } from '../support/space.js'
import { idAt, load, times } from '../support/store.js'

const { redis, open } = useSpaces()

const users = defineResource({ name: 'users', schema: z.object({}) })
const posts = defineResource({
  name: 'posts',
  schema: z.object({ owner: z.string(), editor: z.string().optional() }),
  references: { owner: { to: 'users', onDelete: 'cascade' }, editor: { to: 'users', onDelete: 'setNull' } },
})

const MODULE = `local function require() return (function() ${read('lua/lib/lists.lua')} end)() end
local set_scan = (function() ${read('lua/lib/set_scan.lua')} end)()
return { set_scan(KEYS[1], ARGV[1], tonumber(ARGV[2])) }`

/** Scans to the end. `serverAt` picks the server for each call, and `between` runs after it. */
async function scan(key, count, serverAt, between = async () => {}) {
  const members = []
  let cursor = ''
  for (let calls = 0; cursor !== undefined; calls++) {
    const [batch, following] = await serverAt(calls).eval(MODULE, 1, key, cursor, count)
    members.push(...batch)
    cursor = following
    await between(batch)
  }
  return members
}

const ids = (count) => times(count, (i) => `id "${i}" é`)

it('misses nothing when it goes on on another server', { tags: ['slow'] }, async () => {
  const primary = await ownServer()
  const replica = await ownServer(['--replicaof', '127.0.0.1', String(primary.port)])
  const sizes = times(40, (i) => 70 + i * i)
  for (const size of sizes) await primary.admin.sadd(`s${size}`, ids(size))
  await replicated(primary)
  for (const size of sizes) {
    for (const [count, calls] of [
      [1, 1],
      [100, 1],
      [100, 3],
    ]) {
      const members = await scan(`s${size}`, count, (call) => (call < calls ? primary : replica).admin)
      expect(new Set(members).size).toBe(size)
    }
  }
})

it('does not start over on the same server, while what it has read is deleted or more is added', async () => {
  const { client } = redis
  let added = 0
  for (const between of [
    async () => {},
    (batch) =>
      client.srem(
        'set',
        batch.filter((_, i) => i % 10 > 0),
      ),
    () =>
      client.sadd(
        'set',
        times(50, () => `new${added++}`),
      ),
  ]) {
    await client.del('set')
    await client.sadd('set', ids(6000))
    const members = await scan('set', 100, () => client, between)
    const old = members.filter((member) => member.startsWith('id'))
    expect(new Set(old).size).toBe(6000)
    // A table that shrinks gives a few members twice.
    expect(old.length).toBeLessThan(6030)
  }
})

it("takes release 1's cursor for another server's", async () => {
  await redis.client.sadd('old', ids(500))
  const [batch] = await redis.client.eval(MODULE, 1, 'old', '9f86d081884c7d65:24', 1000)
  expect(batch).toHaveLength(500)
})

it('does not start over while a deletion empties references among items that it deletes too', async () => {
  const space = await open([users, posts])
  await space.users.insertMany([{ id: 'a' }, { id: 'b' }])
  await load(
    space.posts,
    times(4000, (i) => ({ id: idAt(i), owner: i % 8 ? 'b' : 'a', editor: 'a' })),
  )
  await redis.client.config('RESETSTAT')
  await space.users.delete('a')
  // A scan asks this only when the members that its cursor lists do not come next.
  expect(await infoField(redis.client, 'cmdstat_smismember')).toBeUndefined()
  expect(await space.posts.count({ editor: { $exists: false } })).toBe(3500)
})

it('does not start over while a clear deletes half of what it reads', async () => {
  const schema = z.object({ group: z.string(), kind: z.string() })
  const { notes } = await open([defineResource({ name: 'notes', schema, filterable: ['group', 'kind'] })])
  await load(
    notes,
    times(12_000, (i) => ({ group: i < 10_000 ? 'a' : 'b', kind: i % 2 ? 'keep' : 'drop' })),
  )
  await redis.client.config('RESETSTAT')
  expect(await notes.clear({ filter: { group: 'a', kind: { $ne: 'keep' } } })).toBe(5000)
  // At most 157 batches of 64, with a few commands for each.
  expect(Number(/\d+/.exec(await infoField(redis.client, 'cmdstat_sscan')))).toBeLessThan(700)
  expect(await notes.count()).toBe(7000)
})

it('ends a cascade although release 1 puts its own cursor into the job after each step', async () => {
  const space = await open([users, posts])
  await space.users.insert({ id: 'a' })
  await load(
    space.posts,
    times(3000, () => ({ owner: 'a' })),
  )
  const key = `{${space.namespace}}:$cascade`
  let steps = 0
  interceptScripts(async (run, script) => {
    const reply = await run()
    if (script !== 'cascade') return reply
    expect(++steps).toBeLessThan(100)
    const job = JSON.parse(await redis.client.hget(key, 'state'))
    if (job) await redis.client.hset(key, 'state', JSON.stringify({ ...job, cursor: '9f86d081884c7d65:24' }))
    return reply
  })
  await space.users.delete('a')
  expect(await space.posts.count()).toBe(0)
  expect(steps).toBeGreaterThan(3)
})
