import { expect, it, onTestFinished, vi } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { infoField, ownServer } from '../faults/servers.js'
import { failureOf } from '../faults/shop.js'
import { REQUESTS } from '../support/format.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { FORUM, members, topics } from './forum.js'
import { abortingAt, addPins, cascadingPins } from './setups.js'

const { redis, open, pass } = useSpaces()

const openPinned = () => open(FORUM).then(addPins)

it('keeps onDelete as it was when an opening that would change it fails', async () => {
  const forum = await openPinned()
  expect(await codeOf(forum.reopen([members, topics, cascadingPins({ unique: ['text'] })]))).toBe('conflict')
  expect(await codeOf(forum.topics.delete('t'))).toBe('reference_violation')
  expect(await forum.pins.count()).toBe(2)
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

it.each([
  ['delete', 'cascadeNaming', 1000, ({ members }, options) => members.delete('ada', options)],
  ['delete', 'cascadeCommit', 0, ({ members }, options) => members.delete('ada', options)],
  ['clear', 'cascadeNaming', 1000, ({ members }, options) => members.clear({ filter: {} }, options)],
  ['clear', 'cascadeCommit', 0, ({ members }, options) => members.clear({ filter: {} }, options)],
])('ends a long %s that is aborted at %s, and leaves %i children', async (_, moment, left, remove) => {
  const forum = await open(FORUM)
  await forum.members.insert({ id: 'ada' })
  await forum.topics.insertMany(times(1000, (i) => ({ id: idAt(i), author: 'ada', text: `word${i}` })))
  await forum.topics.files.write(idAt(7), 'blob', new Uint8Array(10))
  const { other, signal } = await abortingAt(redis, forum, REQUESTS[moment])
  expect(await failureOf(remove(other, { signal }))).toMatchObject({
    code: 'timeout',
    outcomeUnknown: left === 0,
  })
  await expect.poll(() => forum.stored.keys('cascade')).toEqual([])
  expect(await forum.topics.count()).toBe(left)
  if (left === 0) expect(await forum.stored.kinds()).toEqual(['changes', 'definitions'])
})

it.each(['silent', 'down'])(
  'closes without waiting for a chore while Redis is %s',
  { tags: ['slow'] },
  async (state) => {
    const proxy = await startProxy(redis.url)
    const forum = await open([members], { redis: proxy.url, timeout: 3_600_000 })
    await forum.members.insert({}, { ttl: 0.001 })
    await pass(1)
    const reclaiming = vi.fn()
    proxy.onRequest = (chunk, link) => {
      if (reclaiming.mock.calls.length === 0 && !REQUESTS.reclaim.test(chunk)) return link.toServer(chunk)
      reclaiming()
      if (state === 'down') link.cut()
    }
    onTestFinished(() => proxy.heal())
    expect(await forum.members.count()).toBe(0)
    await expect.poll(() => reclaiming).toHaveBeenCalled()
    await forum.store.close()
  },
)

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
  expect([await forum.stored.deadlines('members'), await forum.stored.keys('files', 'members')]).toEqual([
    {},
    [],
  ])
})

it('keeps files and deadlines through a migration, which may take a value that an expired item held', async () => {
  const forum = await open([members])
  await forum.members.insert({ id: 'ada' }, { ttl: 1000 })
  await forum.members.files.write('ada', 'blob', new Uint8Array(10))
  await forum.members.insert({ id: 'bob', email: 'X' }, { ttl: 0.001 })
  const { ada } = await forum.stored.deadlines('members')
  await pass(1)
  expect(await forum.members.migrate((member) => ({ ...member, email: 'x' }))).toBe(1)
  expect(await forum.stored.deadlines('members')).toStrictEqual({ ada })
  expect(await forum.members.files.read('ada', 'blob')).toMatchObject({ size: 10 })
  await forum.expectSound()
})
