import { expect, it, onTestFinished, vi } from 'vitest'
import { defineResource } from '../../src/index.js'
import { startProxy } from '../faults/proxy.js'
import { clientOf, infoField, ownServer } from '../faults/servers.js'
import { failureOf } from '../faults/shop.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { FORUM, leftovers, members, pins, topics } from './forum.js'

const { redis, open, pass } = useSpaces()

async function calls(command) {
  return Number(/calls=(\d+)/.exec(await infoField(redis.client, `cmdstat_${command}`))?.[1] ?? 0)
}

async function openPinned() {
  const forum = await open(FORUM)
  await forum.members.insert({ id: 'ada' })
  await forum.topics.insert({ id: 't', author: 'ada' })
  await forum.pins.insertMany(times(2, () => ({ topic: 't', text: 'same' })))
  return forum
}

const cascadingPins = (more = {}) =>
  defineResource({ ...pins, references: { topic: { to: 'topics', onDelete: 'cascade' } }, ...more })

it('keeps onDelete as it was when an opening that would change it fails', async () => {
  const forum = await openPinned()
  expect(await codeOf(forum.reopen([members, topics, cascadingPins({ unique: ['text'] })]))).toBe('conflict')
  expect(await codeOf(forum.topics.delete('t'))).toBe('reference_violation')
  expect(await forum.pins.count()).toBe(2)
})

it('keeps the latest onDelete when a process with an earlier one repairs a bitmap', async () => {
  const role = { schema: pins.schema.extend({ role: members.schema.shape.role }), filterable: ['role'] }
  const forum = await openPinned()
  const earlier = await forum.reopen([members, topics, cascadingPins(role)])
  await forum.reopen([members, topics, defineResource({ ...pins, ...role })])
  await redis.client.setbit(`${forum.prefix}pins:rows`, 77, 1)
  expect(await earlier.store.check({ repair: true })).toMatchObject({ ok: true })
  expect(await codeOf(forum.topics.delete('t'))).toBe('reference_violation')
})

it('reads each catalogue once to open with unchanged definitions', async () => {
  const forum = await open([members, topics, pins])
  await redis.client.config('RESETSTAT')
  await forum.reopen()
  expect(await calls('hgetall')).toBe(3)
})

it('reads neither the catalogue nor the feed again for a listener that waits', async () => {
  const forum = await open([members])
  const changes = forum.members.watch()
  await forum.members.insert({ id: 'ada' })
  await changes.next()
  const waiting = changes.next()
  const afterWaits = async (count) => {
    await redis.client.config('RESETSTAT')
    await expect.poll(() => calls('xread')).toBeGreaterThanOrEqual(count)
  }
  await afterWaits(2)
  await afterWaits(3)
  expect([await calls('hgetall'), await calls('xrevrange')]).toEqual([0, 0])
  await forum.members.update('ada', {}, { ttl: 0.05 })
  expect([(await waiting).value.type, (await changes.next()).value.type]).toEqual(['update', 'expire'])
})

it.each([
  ['an insert', (forum) => forum.members.insert({})],
  ['a file', (forum) => forum.members.files.write('ada', 'blob', new Uint8Array(10))],
])('makes room at maxmemory for %s from the expired files of a partitioned resource', async (_, write) => {
  const { url, admin } = await ownServer(['--lazyfree-lazy-user-del', 'no'])
  const forum = await open(FORUM, { redis: url })
  await forum.members.insert({ id: 'ada' })
  for (const id of ['a', 'b', 'c']) {
    await forum.visits.insert({ id })
    await forum.visits.files.write(id, 'blob', new Uint8Array(3_000_000))
  }
  await admin.config('SET', 'maxmemory', Number(await infoField(admin, 'used_memory')) + 1e6)
  await Promise.all(['a', 'b', 'c'].map((id) => forum.visits.update(id, {}, { ttl: 0.05 })))
  await admin.config('SET', 'maxmemory', Number(await infoField(admin, 'used_memory')) - 3e6)
  await pass(50)
  expect(await codeOf(write(forum))).toBe('ok')
})

/** Opens the forum again, through a client that aborts the signal when a script's request holds some text. */
async function abortingAt(forum, text) {
  const client = clientOf(redis.url)
  const other = await forum.reopen(FORUM, { redis: client })
  const controller = new AbortController()
  const evalsha = client.evalsha.bind(client)
  client.evalsha = (...args) => {
    if (args[4].includes(text)) controller.abort()
    return evalsha(...args)
  }
  return { other, signal: controller.signal }
}

it.each([
  ['delete', '"roots"', 1000, ({ members }, options) => members.delete('ada', options)],
  ['delete', '"seal"', 0, ({ members }, options) => members.delete('ada', options)],
  ['clear', '"roots"', 1000, ({ members }, options) => members.clear({ filter: {} }, options)],
  ['clear', '"seal"', 0, ({ members }, options) => members.clear({ filter: {} }, options)],
])('ends a long %s that is aborted at %s, and leaves %i children', async (_, moment, left, remove) => {
  const forum = await open(FORUM)
  await forum.members.insert({ id: 'ada' })
  await forum.topics.insertMany(times(1000, (i) => ({ id: idAt(i), author: 'ada', text: `word${i}` })))
  await forum.topics.files.write(idAt(7), 'blob', new Uint8Array(10))
  const { other, signal } = await abortingAt(forum, moment)
  expect(await failureOf(remove(other, { signal }))).toMatchObject({
    code: 'timeout',
    outcomeUnknown: left === 0,
  })
  await expect.poll(async () => (await forum.keys()).filter((key) => key.startsWith('$'))).toEqual([])
  expect(await forum.topics.count()).toBe(left)
  if (left === 0) expect(await leftovers(redis, forum)).toEqual([])
})

it('ends a repair that is aborted while it rebuilds bitmaps, and still completes them', async () => {
  const forum = await open(FORUM)
  await forum.members.insertMany(times(1000, () => ({})))
  await redis.client.setbit(`${forum.prefix}members:rows`, 5000, 1)
  const { other, signal } = await abortingAt(forum, 'dropping')
  expect(await codeOf(other.store.check({ repair: true, signal }))).toBe('timeout')
  expect(await codeOf(forum.members.count({ role: 'a' }))).toBe('index_not_ready')
  await other.store.close()
  expect(await forum.members.count({ role: 'a' })).toBe(1000)
  await forum.expectSound()
})

it.each(['silent', 'down'])('closes without waiting for a chore while Redis is %s', async (state) => {
  const proxy = await startProxy(redis.url)
  const forum = await open([members], { redis: proxy.url, timeout: 3_600_000 })
  await forum.members.insert({}, { ttl: 0.001 })
  await pass(1)
  const reclaiming = vi.fn()
  proxy.onRequest = (chunk, link) => {
    if (reclaiming.mock.calls.length === 0 && !chunk.includes('"limit":200')) return link.toServer(chunk)
    reclaiming()
    if (state === 'down') link.cut()
  }
  onTestFinished(() => proxy.heal())
  expect(await forum.members.count()).toBe(0)
  await expect.poll(() => reclaiming).toHaveBeenCalled()
  await forum.store.close()
})

it('treats an item that a transaction deletes and inserts again as changed, without its files or deadline', async () => {
  const forum = await openPinned()
  await forum.members.update('ada', { text: 'old' }, { ttl: 1000 })
  await forum.members.files.write('ada', 'blob', new Uint8Array(10))
  const changes = forum.members.watch()
  await forum.store.transaction(async (tx) => {
    await tx.handler('members').delete('ada')
    await tx.handler('members').insert({ id: 'ada', text: 'new' })
  })
  expect((await changes.next()).value).toMatchObject({ type: 'update', item: { text: 'new' } })
  expect([await forum.members.count({ $text: 'old' }), await forum.topics.count()]).toEqual([0, 1])
  expect((await forum.keys()).filter((key) => /^members:(expiry|[fch]:)/.test(key))).toEqual([])
})

it('keeps files and deadlines through a migration, which may take a value that an expired item held', async () => {
  const forum = await open([members])
  await forum.members.insert({ id: 'ada' }, { ttl: 1000 })
  await forum.members.files.write('ada', 'blob', new Uint8Array(10))
  await forum.members.insert({ id: 'bob', email: 'X' }, { ttl: 0.001 })
  const deadline = await redis.client.zscore(`${forum.prefix}members:expiry`, 'ada')
  await pass(1)
  expect(await forum.members.migrate((member) => ({ ...member, email: 'x' }))).toBe(1)
  expect(await redis.client.zrange(`${forum.prefix}members:expiry`, 0, -1, 'WITHSCORES')).toEqual([
    'ada',
    deadline,
  ])
  expect(await forum.members.files.read('ada', 'blob')).toMatchObject({ size: 10 })
  await forum.expectSound()
})
