/** Bounds on the entries that queries examine, so that a slower plan fails without a clock. */

import { createHash } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { stopClock } from '../faults/stopped-clock.js'
import { interceptScripts } from '../support/engine.js'
import { workDone } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { idAt, idsOf, load, times } from '../support/store.js'

const redis = useRedis()
const COUNT = 20_000
const TIMEOUT = 60_000

const definition = {
  name: 'orders',
  schema: z.object({
    customer: z.string(),
    status: z.enum(['done', 'open', 'lost']),
    region: z.enum(['n', 'e', 's', 'w']),
    old: z.boolean(),
    placed: z.number(),
    score: z.number(),
    name: z.string(),
  }),
  filterable: ['customer', 'status', 'region', 'old', 'placed', 'score', 'name'],
  sortable: ['placed', 'score', 'status', 'name'],
}

/** `status` is skewed, 60 to 39 to 1, and `old` is true just for the lowest `placed`. */
const order = (i) => ({
  id: idAt(i),
  customer: `c${i % 1000}`,
  status: (i * 37) % 100 === 99 ? 'lost' : (i * 37) % 100 < 60 ? 'done' : 'open',
  region: 'nesw'[Math.floor(i / 7) % 4],
  old: i < 1000,
  placed: i,
  score: (i * 7919) % COUNT,
  name: `n${idAt((i * 4999) % COUNT)}`,
})

const stores = []
const handlers = {}
afterAll(() => Promise.all(stores.map((store) => store.close())))
beforeAll(async () => {
  for (const [name, indexes] of Object.entries({ plain: [], compound: [['status', 'placed']] })) {
    const resources = [defineResource({ ...definition, indexes })]
    stores.push(await openStore({ redis: redis.url, namespace: 'app', resources, timeout: TIMEOUT }))
    handlers[name] = stores.at(-1).handler('orders')
    if (name === 'plain') await load(handlers.plain, times(COUNT, order))
  }
}, 120_000)

const explain = (query, handler = handlers.plain) =>
  handler.explain({ limit: 25, sort: '-placed', total: true, ...query })
const range = { $gte: 5000, $lt: 7000 }

it.each([
  ['no filter', {}, 'seek', 30],
  ['a deep offset', { offset: 15_000 }, 'seek', 30],
  ['a range of the sort', { filter: { placed: range } }, 'seek', 30],
  ['a prefix of the sort', { filter: { name: { $prefix: 'n01' } }, sort: 'name' }, 'seek', 30],
  ['a common value', { filter: { status: 'done' } }, 'walk', 200],
  ['two enums', { filter: { status: 'open', region: 'n' } }, 'walk', 900],
  ['$in with $ne', { filter: { region: { $in: ['n', 's'] }, status: { $ne: 'done' } } }, 'walk', 700],
  ['$or of enums', { filter: { $or: [{ region: 'n' }, { status: 'lost' }] } }, 'walk', 500],
  ['a rare value', { filter: { customer: 'c7' } }, 'intersect', 50],
  ['a rare value and a common one', { filter: { status: 'done', customer: 'c1' } }, 'intersect', 100],
  [
    'a common value in a range of nearly all',
    { filter: { status: 'done', score: { $gte: 50 } } },
    'walk',
    400,
  ],
  ['a value that nothing has', { filter: { customer: 'nobody', status: 'done' } }, 'none', 0],
  ['enums that never meet', { filter: { status: 'done', $and: [{ status: 'open' }] } }, 'none', 0],
  ['matches at the far end of the sort', { filter: { old: true } }, 'walk, intersect', 6000],
  ['large groups of ties', { sort: 'status,-placed' }, 'seek, walk', 200],
  ['small groups of ties', { sort: 'score,-placed' }, 'seek', 100],
  ['a page of 500', { limit: 500 }, 'seek', 510],
])('%s takes one call and few entries', async (_, query, strategy, most) => {
  const explanation = await explain(query)
  expect(explanation).toMatchObject({ strategy, snapshot: true })
  expect(explanation.examined).toBeLessThanOrEqual(most)
})

it('seeks to a cursor deep in the list', async () => {
  const { next } = await handlers.plain.find({ sort: '-placed', offset: 15_000, limit: 1 })
  expect((await explain({ after: next })).examined).toBeLessThanOrEqual(30)
})

it('reads only the prefix of an anchored pattern', async () => {
  const explanation = await explain({ filter: { name: { $regex: '^n0123[0-4]' } } })
  expect(explanation).toMatchObject({ snapshot: false, plan: { matcher: ['name'] } })
  expect(explanation.examined).toBeLessThanOrEqual(40)
})

describe('a compound index', () => {
  it.each([
    [{ filter: { status: 'done', placed: range } }, 'seek'],
    [{ filter: { status: 'lost' }, offset: 100 }, 'seek'],
    [{ sort: 'status,-placed' }, 'seek'],
  ])('is suggested for %j, and then answers it by rank', async (query, strategy) => {
    const before = await explain(query)
    expect(before.suggestedIndex).toEqual(['status', 'placed'])
    const after = await explain(query, handlers.compound)
    expect(after).toMatchObject({ strategy, suggestedIndex: null })
    expect(after.examined).toBeLessThanOrEqual(30)
  })

  it('is not suggested for a query that is cheap already', async () => {
    expect((await explain({ filter: { customer: 'c7' } })).suggestedIndex).toBeNull()
  })
})

it('explains the plan by its paths, with a script that Redis has run', async () => {
  const { plan, script } = await explain({ filter: { status: { $ne: 'lost' }, placed: range } })
  expect(plan).toEqual({
    filter: ['not(sets of status for 1 value)', 'range of the order by placed'],
    order: ['-placed', '-id'],
    matcher: [],
  })
  expect(await redis.client.script('EXISTS', createHash('sha1').update(script).digest('hex'))).toEqual([1])
})

describe('long work', () => {
  const wide = { placed: { $lt: 10_000 }, score: { $lt: 10_000 } }

  async function scriptCalls(work) {
    await redis.client.config('RESETSTAT')
    const result = await work()
    return [result, (await workDone(redis.client)).scripts]
  }

  it('counts in slices', async () => {
    const [count, calls] = await scriptCalls(() => handlers.plain.count(wide))
    expect(count).toBe(times(10_000, order).filter(({ score }) => score < 10_000).length)
    expect(calls).toBeGreaterThan(2)
    expect((await explain({ filter: wide })).snapshot).toBe(false)
  })

  it('skips and reads in slices', async () => {
    const query = { filter: { status: 'done' }, sort: 'placed', offset: 8000, limit: 3000 }
    const [page, calls] = await scriptCalls(() => handlers.plain.find(query))
    const done = times(COUNT, order).filter(({ status }) => status === 'done')
    expect(idsOf(page)).toEqual(done.slice(8000, 11_000).map(({ id }) => id))
    expect(calls).toBeGreaterThan(3)
  })

  it('stops at the timeout', async () => {
    const clock = stopClock()
    let calls = 0
    // The time runs out during the third slice, of the many that 20,000 items need.
    interceptScripts((run) => {
      calls++
      return run().finally(() => clock.advance(TIMEOUT * 0.4))
    })
    const slow = { name: { $regex: 'x$' } }
    await expect(handlers.plain.count(slow)).rejects.toMatchObject({ code: 'timeout', outcomeUnknown: false })
    // A fourth may be asked for, and is refused unsent.
    expect([3, 4]).toContain(calls)
  })

  it('clears in slices', async () => {
    const [deleted, calls] = await scriptCalls(() => handlers.plain.clear({ filter: { region: 'w' } }))
    expect(deleted).toBe(times(COUNT, order).filter(({ region }) => region === 'w').length)
    expect(calls).toBeGreaterThan(deleted / 300)
  })
})
