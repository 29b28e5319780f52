import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { stopReclaiming } from '../support/engine.js'
import { workDone } from '../support/format.js'
import { codeOf, useSpaces } from '../support/space.js'
import { collect, idAt, idsOf, load, times } from '../support/store.js'

const { redis, open, pass } = useSpaces()

const sessions = defineResource({
  name: 'sessions',
  schema: z.object({ token: z.string(), kind: z.enum(['web', 'app']), live: z.boolean(), n: z.int() }),
  filterable: ['kind', 'live', 'n', 'token'],
  sortable: ['n', 'kind'],
  unique: ['token'],
})
const session = (i) => ({ id: idAt(i), token: `t${i}`, kind: i % 3 ? 'web' : 'app', live: i % 5 > 0, n: i })
const BRIEF = { ttl: 0.02 }

/** Without reclaiming, so that what is seen depends on the deadline alone. */
async function openUnswept(resources = [sessions]) {
  const space = await open(resources)
  stopReclaiming(space.store)
  return space
}

const deadlineOf = async ({ stored }, id) => (await stored.deadlines('sessions'))[id] ?? null

it.each([0, -1, Number.NaN, Number.POSITIVE_INFINITY, '5'])('refuses the ttl %j', async (ttl) => {
  expect(() => defineResource({ ...sessions, ttl })).toThrow('ttl: must be a number of seconds')
  expect(await codeOf((await open([sessions])).sessions.insert(session(1), { ttl }))).toBe('invalid_query')
})

it('hides an item from every read from its deadline, before it is reclaimed', async () => {
  const space = await openUnswept()
  const handler = space.sessions
  const all = times(600, session)
  const staying = all.filter(({ n }) => n % 2 === 0)
  await handler.insertMany(staying)
  await handler.insertMany(
    all.filter(({ n }) => n % 2 === 1),
    BRIEF,
  )
  await pass(25)
  expect(await handler.get(idAt(1))).toBeNull()
  expect((await handler.getMany([idAt(1), idAt(2)])).map((item) => item?.id)).toEqual([undefined, idAt(2)])
  expect(await collect(handler.iterate())).toHaveLength(300)
  for (const [filter, test] of [
    [{}, () => true],
    [{ kind: 'web', live: { $ne: true } }, (s) => s.kind === 'web' && !s.live],
    [{ n: { $gte: 10, $lt: 500 } }, (s) => s.n >= 10 && s.n < 500],
    [{ token: { $regex: '1' } }, (s) => s.token.includes('1')],
  ]) {
    const expected = staying.filter(test).reverse()
    const page = await handler.find({ filter, sort: '-n', offset: 7, limit: 5, total: true })
    expect([idsOf(page), page.total]).toEqual([idsOf({ items: expected.slice(7, 12) }), expected.length])
  }
  expect(idsOf(await handler.find({ sort: 'kind,-n', limit: 2 }))).toEqual([idAt(594), idAt(588)])
  expect(await space.stored.ids('sessions')).toHaveLength(600)
  await space.expectSound()
  expect(await handler.clear({ filter: { n: { $lt: 10 } } })).toBe(5)
})

it('treats it as absent in every write', async () => {
  const space = await openUnswept()
  const handler = space.sessions
  const [first] = await handler.insertMany(times(5, session), BRIEF)
  await pass(25)
  expect(await codeOf(handler.update(first.id, { n: 9 }, { ttl: 60 }))).toBe('not_found')
  expect(await codeOf(handler.replace(first.id, session(0)))).toBe('not_found')
  expect(await codeOf(handler.delete(first.id))).toBe('not_found')
  await handler.insert({ ...session(1), token: 'new' })
  await handler.insert({ ...session(2), id: 'other' })
  expect((await handler.replace(first.id, session(0), { upsert: true })).created).not.toEqual(first.created)
  await space.store.transaction((tx) => tx.handler('sessions').insert({ ...session(3), token: 't4' }))
  expect(await handler.count()).toBe(4)
  expect(await space.stored.kinds()).not.toContain('deadlines')
  await space.expectSound()
})

it('keeps a deadline through a patch and a replace, moves it with ttl, and drops it with null', async () => {
  const space = await open([defineResource({ ...sessions, ttl: 100 })])
  const { id } = await space.sessions.insert(session(1))
  const deadline = await deadlineOf(space, id)
  expect(deadline - Date.now()).toBeGreaterThan(50_000)
  await space.sessions.update(id, { n: 2 })
  await space.sessions.update(id, { $inc: { n: 1 } })
  await space.sessions.replace(id, session(1), { upsert: true })
  await space.sessions.migrate((item) => ({ ...item, n: 7 }))
  await space.store.transaction((tx) => tx.handler('sessions').replace(id, session(1)))
  expect(await deadlineOf(space, id)).toBe(deadline)
  await space.sessions.update(id, {}, { ttl: 5000 })
  expect((await deadlineOf(space, id)) - deadline).toBeGreaterThan(4_000_000)
  await space.expectSound()
  await space.sessions.replace(id, session(1), { ttl: null })
  await space.sessions.insert(session(2), { ttl: null })
  expect(await space.stored.kinds()).not.toContain('deadlines')
  await space.sessions.replace(idAt(3), session(3), { upsert: true })
  expect(await deadlineOf(space, idAt(3))).not.toBeNull()
})

describe('memory', () => {
  it('is reclaimed in steps after one read', async () => {
    const space = await open([sessions])
    await space.sessions.insertMany(times(1000, session), { ttl: 0.2 })
    await pass(205)
    await redis.client.config('RESETSTAT')
    expect(await space.sessions.count()).toBe(0)
    await vi.waitFor(async () => expect(await space.stored.kinds()).toEqual(['definitions']), 20_000)
    expect((await workDone(redis.client)).reclaimSteps).toBeGreaterThanOrEqual(5)
  })

  it('stays bounded in a resource that is only written to', async () => {
    const space = await open([defineResource({ ...sessions, ttl: 0.001 })])
    await load(space.sessions, times(8000, session))
    expect((await space.stored.ids('sessions')).length).toBeLessThanOrEqual(2500)
  })
})

it('builds a new index over items that have expired and are still stored', async () => {
  const space = await openUnswept([defineResource({ name: 'sessions', schema: sessions.schema })])
  await space.sessions.insertMany([session(1), session(2)], BRIEF)
  await space.sessions.insert({ ...session(3), token: 't1' })
  await pass(25)
  const indexed = await space.reopen([sessions])
  expect(await indexed.sessions.count({ kind: { $ne: 'web' }, live: true })).toBe(1)
  await indexed.expectSound()
})

describe('what refers to an expired item', () => {
  const child = (name, onDelete) =>
    defineResource({
      name,
      schema: z.object({ to: z.string().nullable(), n: z.int().default(0) }),
      references: { to: { to: 'sessions', onDelete } },
    })
  const resources = [
    sessions,
    child('visits', 'cascade'),
    child('carts', 'setNull'),
    child('orders', 'restrict'),
  ]

  it('cannot be written anew', async () => {
    const space = await openUnswept(resources)
    await space.sessions.insert(session(1), BRIEF)
    await pass(25)
    expect(await codeOf(space.orders.insert({ to: idAt(1) }))).toBe('reference_violation')
  })

  it.each([3, 600])('follows onDelete, for %i items, unless a restrict holds', async (count) => {
    const space = await open(resources)
    await space.sessions.insertMany(times(2, session))
    for (const name of ['visits', 'carts'])
      await space[name].insertMany(times(count + 1, (i) => ({ to: idAt(i ? 0 : 1) })))
    const order = await space.orders.insert({ to: idAt(1) })
    for (const i of [0, 1]) await space.sessions.update(idAt(i), {}, BRIEF)
    await pass(25)
    expect(await space.sessions.count()).toBe(0)
    await vi.waitFor(async () => expect(await space.stored.kinds('sessions')).not.toContain('items'), 20_000)
    expect([await space.visits.count(), await space.carts.count({ to: null })]).toEqual([1, count])
    expect(await space.orders.update(order.id, { n: 1 })).toMatchObject({ to: idAt(1) })
    const { problems } = await space.store.check()
    expect(problems.map(({ kind }) => kind)).toEqual(times(3, () => 'dangling_reference'))
  })

  it('does not restrict a deletion that cascades to it', async () => {
    const notes = defineResource({
      name: 'notes',
      schema: z.object({ to: z.string() }),
      references: { to: { to: 'visits' } },
    })
    const space = await openUnswept([...resources, notes])
    await space.sessions.insert(session(1))
    await space.visits.insert({ id: 'v', to: idAt(1) })
    await space.notes.insert({ to: 'v' })
    await space.visits.update('v', {}, BRIEF)
    await pass(25)
    await space.sessions.delete(idAt(1))
    expect(await space.notes.count()).toBe(1)
  })

  it('no longer restricts once it has expired itself', async () => {
    const space = await openUnswept(resources)
    await space.sessions.insert(session(1))
    await space.orders.insert({ to: idAt(1) }, BRIEF)
    await pass(25)
    await space.sessions.delete(idAt(1))
    await space.expectSound()
  })
})
