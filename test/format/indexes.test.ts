/** The keys of indices, and the temporary keys in which queries combine bitmaps. */
import { expect, it } from 'vitest'
import { defineResource } from '../../src/index.js'
import { ownServer, replicated } from '../faults/servers.js'
import { task, tasks, URGENT } from '../store/tasks.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { FORUM, members, pins, topics } from '../together/forum.js'
import { abortingAt, addPins, cascadingPins } from '../together/setups.js'

const { redis, open } = useSpaces()

it.each(['ids', 'b2:=open', 'b2', 'bits:b2:=open', 'rows', 'z4', `i:${idAt(1)}`])(
  'writes nothing when the key %s has the wrong type',
  async (key) => {
    const { tasks: handler, namespace } = await open([tasks])
    await redis.client.rpush(`{${namespace}}:tasks:${key}`, 'foreign')
    const before = (await redis.client.keys(`{${namespace}}*`)).sort()
    await expect(handler.insertMany([task(0), task(1)])).rejects.toThrow(`${key}" has the wrong type`)
    expect((await redis.client.keys(`{${namespace}}*`)).sort()).toEqual(before)
  },
)

it('removes its temporary keys when a query fails', async () => {
  const { tasks: handler, namespace } = await open([tasks])
  await handler.insertMany(times(600, task))
  await redis.client.del(`{${namespace}}:tasks:bits:b3:?1`)
  await redis.client.rpush(`{${namespace}}:tasks:bits:b3:?1`, 'foreign')
  await redis.client.config('RESETSTAT')
  await handler.count({ $or: [{ state: { $ne: 'open' } }, { urgent: true }] }).catch(() => undefined)
  expect(await redis.client.info('commandstats')).toMatch(/cmdstat_bitop:calls=2.*failed_calls=1/)
  expect(await redis.client.keys(`{${namespace}}*:tmp:*`)).toEqual([])
})

it('sends a replica no temporary keys', async () => {
  const primary = await ownServer()
  const replica = await ownServer(['--replicaof', '127.0.0.1', String(primary.port)])
  const { tasks: handler } = await open([tasks], { redis: primary.url })
  await handler.insertMany(times(600, task))
  await replicated(primary)
  expect((await handler.find(URGENT)).total).toBe(100)
  await replicated(primary)
  expect(await primary.admin.info('commandstats')).toContain('cmdstat_bitop')
  expect(await replica.admin.info('commandstats')).not.toContain('cmdstat_bitop')
})

it('keeps the latest onDelete when a process with an earlier one repairs a bitmap', async () => {
  const role = { schema: pins.schema.extend({ role: members.schema.shape.role }), filterable: ['role'] }
  const forum = await addPins(await open(FORUM))
  const earlier = await forum.reopen([members, topics, cascadingPins(role)])
  await forum.reopen([members, topics, defineResource({ ...pins, ...role })])
  await redis.client.setbit(`{${forum.namespace}}:pins:rows`, 77, 1)
  expect(await earlier.store.check({ repair: true })).toMatchObject({ ok: true })
  expect(await codeOf(forum.topics.delete('t'))).toBe('reference_violation')
})

it('ends a repair that is aborted while it rebuilds bitmaps, and still completes them', async () => {
  const forum = await open(FORUM)
  await forum.members.insertMany(times(1000, () => ({})))
  await redis.client.setbit(`{${forum.namespace}}:members:rows`, 5000, 1)
  const { other, signal } = await abortingAt(redis, forum, /dropping/)
  expect(await codeOf(other.store.check({ repair: true, signal }))).toBe('timeout')
  expect(await codeOf(forum.members.count({ role: 'a' }))).toBe('index_not_ready')
  await other.store.close()
  expect(await forum.members.count({ role: 'a' })).toBe(1000)
  await forum.expectSound()
})
