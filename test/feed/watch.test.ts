import { expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { clientFor } from '../support/clients.js'
import { COMMANDS, workDone } from '../support/format.js'
import { codeOf, useSpaces } from '../support/space.js'
import { collect, idAt, load, times } from '../support/store.js'

const { redis, open } = useSpaces()

const lists = defineResource({ name: 'lists', schema: z.object({}), changes: { maxLength: 100 } })
const tasks = (maxLength = 10_000) =>
  defineResource({
    name: 'tasks',
    schema: z.object({
      done: z.boolean().default(false),
      due: z.date().optional(),
      list: z.string().optional(),
      pin: z.string().optional(),
    }),
    filterable: ['done'],
    references: { list: { to: 'lists', onDelete: 'cascade' }, pin: { to: 'lists', onDelete: 'setNull' } },
    changes: { maxLength },
  })
const openTasks = (maxLength, options) => open([tasks(maxLength), lists], options)

async function take(changes, count) {
  const taken = []
  while (taken.length < count) taken.push((await changes.next()).value)
  return taken
}
const brief = (changes) => changes.map(({ type, id }) => `${type} ${id}`)

it('reports every kind of write in order, with the item, from the moment of the call', async () => {
  const { tasks: handler, lists, store } = await openTasks()
  await handler.insert({ id: 'earlier' })
  await lists.insert({ id: 'l' })
  const changes = handler.watch()
  const inserted = await handler.insert({ id: 'a', due: new Date(7) })
  const updated = await handler.update('a', { $unset: ['due'], done: true })
  expect(await codeOf(handler.insert({ id: 'a' }))).toBe('conflict')
  await handler.delete('a')
  await handler.insertMany([
    { id: 'b', list: 'l' },
    { id: 'c', pin: 'l' },
  ])
  await lists.delete('l')
  await store.transaction((tx) => tx.handler('tasks').replace('c', { done: true }))
  await handler.clear({ filter: { done: true } })
  await handler.insert({ id: 'd' }, { ttl: 0.05 })
  const seen = await take(changes, 11)
  expect(brief(seen).join()).toBe(
    'insert a,update a,delete a,insert b,insert c,update c,delete b,update c,delete c,insert d,expire d',
  )
  expect(seen.slice(0, 3).map(({ item }) => item)).toStrictEqual([inserted, updated, updated])
})

it('turns entering and leaving a filter into insert and delete, without the new values', async () => {
  const { tasks: handler } = await openTasks()
  const changes = handler.watch({ filter: { done: false } })
  await handler.insert({ id: 'a', done: true })
  await handler.update('a', { done: false })
  const last = await handler.update('a', { due: new Date(1) })
  await handler.replace('a', { done: true, due: new Date(2) })
  await handler.delete('a')
  await handler.insert({ id: 'b' })
  const seen = await take(changes, 4)
  expect(brief(seen)).toEqual(['insert a', 'update a', 'delete a', 'insert b'])
  expect(seen[2].item).toStrictEqual(last)
})

it('resumes without a gap or a repeat, across stores and lost connections, while others write', async () => {
  const space = await openTasks()
  const reader = await space.reopen()
  let changes = reader.tasks.watch()
  await space.tasks.insert({ id: idAt(0) })
  const writing = (async () => {
    for (let i = 1; i < 600; i++) await space.tasks.insert({ id: idAt(i) })
  })()
  const seen = []
  while (seen.length < 600) {
    seen.push(...(await take(changes, 40)))
    await changes.return()
    changes = reader.tasks.watch({ after: seen.at(-1).cursor })
  }
  await writing
  expect(seen.map(({ id }) => id)).toEqual(times(600, idAt))

  const next = changes.next()
  const waiting = new RegExp(`^id=(\\d+).*cmd=${COMMANDS.feedWait}`, 'm')
  const blocked = async () => waiting.exec(await redis.client.client('LIST'))[1]
  await redis.client.client('KILL', 'ID', await vi.waitFor(blocked, 5000))
  await space.tasks.insert({ id: 'after the cut' })
  expect((await next).value.id).toBe('after the cut')
})

it('says cursor_expired just when a change after the cursor is gone', async () => {
  const { tasks: handler } = await openTasks(10)
  const changes = handler.watch()
  await handler.insertMany(times(2, (i) => ({ id: idAt(i) })))
  const [first, second] = await take(changes, 2)
  await changes.return()
  await handler.insertMany(times(10, (i) => ({ id: idAt(i + 2) })))
  expect((await handler.watch({ after: second.cursor }).next()).value.id).toBe(idAt(2))
  expect(await codeOf(handler.watch({ after: first.cursor }).next())).toBe('cursor_expired')
  await redis.client.flushall()
  await handler.insertMany(times(3, () => ({})))
  expect(await codeOf(handler.watch({ after: first.cursor }).next())).toBe('cursor_expired')
})

it('says cursor_expired when Redis has lost changes and used their numbers again', async () => {
  const { tasks: handler, stored } = await openTasks()
  const changes = handler.watch()
  await handler.insert({ id: 'kept' })
  const rewind = await stored.damage.saveFeed('tasks')
  await handler.insert({ id: 'lost' })
  const [kept, lost] = await take(changes, 2)
  await rewind()
  await handler.insertMany([{ id: 'a' }, { id: 'b' }])
  expect(await codeOf(changes.next())).toBe('cursor_expired')
  expect(await codeOf(handler.watch({ after: lost.cursor }).next())).toBe('cursor_expired')
  expect(brief(await take(handler.watch({ after: kept.cursor }), 2))).toEqual(['insert a', 'insert b'])
})

it('tells a listener when another process prunes the feed', async () => {
  const space = await open([lists])
  const changes = space.lists.watch()
  await space.lists.insert({})
  await take(changes, 1)
  await space.reopen([defineResource({ name: 'lists', schema: lists.schema })], { pruneIndexes: true })
  expect(await codeOf(changes.next())).toBe('cursor_expired')
})

it('lets a slow listener catch up from Redis, or tells it that it cannot', async () => {
  for (const [maxLength, outcome] of [
    [5000, 'ok'],
    [1500, 'cursor_expired'],
  ]) {
    const { tasks: handler } = await openTasks(maxLength)
    const [slow, quick] = [handler.watch(), handler.watch()]
    await handler.insert({ id: 'first' })
    await Promise.all([take(slow, 1), take(quick, 1)])
    for (let i = 0; i < 3; i++)
      await Promise.all([
        load(
          handler,
          times(1000, (k) => ({ id: idAt(i * 1000 + k) })),
        ),
        take(quick, 1000),
      ])
    const rest = take(slow, 3000)
    expect(await codeOf(rest)).toBe(outcome)
    if (outcome === 'ok') expect((await rest).map(({ id }) => id)).toEqual(times(3000, idAt))
  }
})

it('serves 1,000 listeners from one connection, and gives it up with the last', async () => {
  const space = await openTasks()
  const connections = async () => (await redis.client.client('LIST')).trim().split('\n').length
  const before = await connections()
  const warnings = vi.spyOn(process, 'emitWarning')
  const stop = new AbortController()
  const listeners = times(1000, (i) => space[i % 2 ? 'tasks' : 'lists'].watch({ signal: stop.signal }))
  await Promise.all([space.tasks.insert({ id: 't' }), space.lists.insert({ id: 'l' })])
  await Promise.all(listeners.map((changes) => take(changes, 1)))
  await redis.client.config('RESETSTAT')
  await Promise.all([space.tasks.insert({ id: 't2' }), space.lists.insert({ id: 'l2' })])
  const seen = (await Promise.all(listeners.map((changes) => take(changes, 1)))).flat()
  expect(seen.map(({ id }) => id)).toEqual(times(1000, (i) => (i % 2 ? 't2' : 'l2')))
  expect((await workDone(redis.client)).feedCatchUps).toBe(0)
  expect(await connections()).toBeLessThanOrEqual(before + 1)
  stop.abort()
  await vi.waitFor(async () => expect(await connections()).toBeLessThanOrEqual(before), 5000)
  expect(warnings).not.toHaveBeenCalled()
})

it('ends a waiting listener on abort, on return and on close', async () => {
  const { tasks: handler, store } = await openTasks()
  const stop = new AbortController()
  const [aborted, returned, closed] = [
    handler.watch({ signal: stop.signal }),
    handler.watch(),
    handler.watch(),
  ]
  const ends = [aborted, returned, closed].map(collect)
  await handler.count()
  stop.abort()
  await returned.return()
  expect(await Promise.all(ends.slice(0, 2))).toEqual([[], []])
  await store.close()
  expect(await ends[2]).toEqual([])
})

it("is fed by a process whose definition lacks it, and works through a client's key prefix", async () => {
  const client = clientFor(redis.url, { keyPrefix: 'shop:' })
  onTestFinished(() => client.disconnect())
  const old = await open([defineResource({ name: 'lists', schema: lists.schema })], { redis: client })
  expect(() => old.lists.watch()).toThrow('has no change feed')
  const changes = (await old.reopen([lists], { redis: client })).lists.watch()
  await old.lists.insert({ id: 'a' })
  await take(changes, 1)
  await old.lists.delete('a')
  expect(brief(await take(changes, 1))).toEqual(['delete a'])
})

it.each([{ after: 'x' }, { filter: { due: null } }, { signal: true }, { from: '1-1' }])(
  'refuses %j',
  async (options) => {
    const { tasks: handler } = await openTasks()
    expect(() => handler.watch(options)).toThrow(expect.objectContaining({ code: 'invalid_query' }))
  },
)
