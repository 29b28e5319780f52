/** Rounds of random writes and queries, each query judged by mingo and a plain sort under every strategy. */

import fc from 'fast-check'
import { expect, onTestFinished, vi } from 'vitest'
import { openStore } from '../../src/index.js'
import { stopReclaiming, tuningOf } from '../support/engine.js'
import { storedIn } from '../support/format.js'
import { aggregation, expectedRows } from './aggregates.js'
import * as world from './world.js'
import { apply, write } from './writes.js'

/** Small compact encodings, so that these few items are kept in the structures that millions would be. */
export const SMALL_ENCODINGS = ['--zset-max-listpack-entries', '16', '--set-max-intset-entries', '4']
const SEED = Number(process.env.SEED ?? 1)
export const SCALE = Number(process.env.SCALE ?? 1)

const TUNINGS = {
  'as planned': {},
  walking: { force: 'walk' },
  intersecting: { force: 'intersect' },
  'without temporary keys': { scratch: false },
  'in slices': { budget: 400 },
  'walking in slices': { budget: 400, force: 'walk' },
  'intersecting in slices': { budget: 400, force: 'intersect' },
}

/** A forced strategy also keeps `aggregate` to the indices, where it might rather read the items. */
const AGGREGATE_TUNINGS = ['as planned', 'walking', 'walking in slices']

const query = fc.record({
  filter: world.filter,
  sort: world.sort,
  limit: fc.constantFrom(1, 3, 7, 25, 60),
  offset: fc.constantFrom(0, 0, 0, 1, 10, 200),
  total: fc.boolean(),
})

async function check(handler, expected, asked) {
  let page = await handler.find(asked)
  expect(page.total).toBe(asked.total ? expected.length : undefined)
  for (let start = asked.offset, turn = 0; turn < 3; start += asked.limit, turn++) {
    expect(page.items.map((found) => found.id)).toEqual(expected.slice(start, start + asked.limit))
    expect(page.next !== null).toBe(expected.length > start + asked.limit)
    if (page.next === null) return
    page = await handler.find({ ...asked, offset: 0, total: false, after: page.next })
  }
}

/** Each round has its compound indices, and may leave expired items stored for the queries to meet. */
const ROUNDS = [
  { indexes: [] },
  { indexes: [], unswept: true, writing: TUNINGS['in slices'] },
  { indexes: world.COMPOUND },
  { indexes: world.COMPOUND, unswept: true, writing: TUNINGS['in slices'] },
  { indexes: world.COMPOUND.slice(3), unswept: true },
  { indexes: world.COMPOUND.slice(0, 3) },
]

async function open(redis, namespace, { indexes, unswept }, options) {
  const store = await openStore({
    redis: redis.target(),
    namespace,
    resources: [world.things(indexes, options)],
    timeout: 60_000,
    pruneIndexes: true,
  })
  onTestFinished(() => store.close())
  const tuning = tuningOf(store)
  if (unswept) stopReclaiming(store)
  const usual = { ...tuning, force: undefined }
  return {
    store,
    handler: store.handler('things'),
    tune: (settings) => Object.assign(tuning, usual, settings),
  }
}

/** `queries` and `writes` are for each round; other options go to the definition. */
export async function playRounds(redis, { queries = 35, writes = 150, ...options } = {}) {
  const seed = SEED * 1000
  const namespace = await redis.namespace()
  const stored = storedIn(redis, namespace)
  const first = fc.sample(world.item, { seed, numRuns: 600 }).map((data, i) => ({ id: `k${i}`, ...data }))
  const items = new Map(first.map((data) => [data.id, data]))
  const allowed = options.partitions ? write.filter(({ call }) => call !== 'transact') : write
  let earlier = await open(redis, namespace, ROUNDS[0], options)
  await earlier.handler.insertMany(first, options.partitions && { atomic: false })

  for (const [number, round] of ROUNDS.entries()) {
    const { store, handler, tune } = await open(redis, namespace, round, options)
    tune(round.writing)
    // The store of the round before, with other indices in its definition, makes the first third of the writes.
    for (const [i, step] of fc.sample(allowed, { seed: seed + number, numRuns: writes }).entries()) {
      await apply(i < writes / 3 ? earlier.store : store, items, step)
    }
    const property = fc.asyncProperty(query, aggregation, async (asked, grouping) => {
      const expected = world.expectedIds(items, asked.filter, asked.sort)
      for (const [name, settings] of Object.entries(TUNINGS)) {
        tune(settings)
        await check(handler, expected, asked).catch((error) => {
          throw new Error(`${name}: ${error.message}`, { cause: error })
        })
      }
      const matches = expected.map((id) => items.get(id))
      for (const name of AGGREGATE_TUNINGS) {
        tune(TUNINGS[name])
        const rows = await handler.aggregate({ ...grouping, filter: asked.filter })
        expect(rows, name).toEqual(expectedRows(matches, grouping))
      }
    })
    await fc.assert(property, { seed: seed + number, numRuns: queries * SCALE, endOnFailure: true })
    expect(await stored.keys('temporary')).toEqual([])
    tune({})
    earlier = { store, handler }
  }

  expect(await earlier.store.check()).toEqual({ ok: true, problems: [] })
  expect(await earlier.handler.clear({ filter: {} })).toBe(items.size)
  await vi.waitFor(async () => expect(await stored.kinds()).toEqual(['definitions']), 10_000)
}
