/** Costly filters share the event loop and end at the timeout, on every route to the matcher. */

import fc from 'fast-check'
import { Hono } from 'hono'
import { RE2JS } from 're2js'
import { defineResource, openStore } from 'redis-resources'
import { adminRouter } from 'redis-resources/admin'
import { restRouter } from 'redis-resources/rest'
import { expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { clientOf } from '../rest/api.js'
import { interceptScripts } from '../support/engine.js'
import { useRedis } from '../support/server.js'
import { collect, idAt, idsOf, times } from '../support/store.js'

const redis = useRedis()
const books = defineResource({
  name: 'books',
  schema: z.object({ title: z.string() }),
  filterable: ['title'],
  changes: { maxLength: 1000 },
})

const COSTLY = String.raw`[a-h].{20}(.?){999}\d`
const filter = { title: { $regex: COSTLY } }
const TIMEOUT = { code: 'timeout', outcomeUnknown: false }
const letters = (length: number, seed: number): string =>
  fc.sample(fc.constantFrom(...'abcdefghijklmnop'), { numRuns: length, seed }).join('')

async function open(timeout: number, titles: string[]) {
  const options = { redis: redis.target(), namespace: await redis.namespace(), resources: [books] }
  const patient = await openStore(options)
  onTestFinished(() => patient.close())
  await patient.handler('books').insertMany(titles.map((title, i) => ({ id: idAt(i), title })))
  const store = await openStore({ ...options, timeout })
  onTestFinished(() => store.close())
  return { store, handler: store.handler('books'), patient: patient.handler('books') }
}

it.each([
  ['many short texts', () => times(300, (i) => letters(100, i))],
  ['one long text', () => [letters(30_000, 1)]],
])('ends each call at its timeout, over %s', async (_, titles) => {
  const { handler, patient } = await open(500, titles())
  const calls = [
    handler.find({ filter }),
    handler.findOne({ filter }),
    handler.count(filter),
    handler.explain({ filter }),
    handler.aggregate({ filter }),
    collect(handler.iterate({ filter })),
    handler.clear({ filter: { title: { $not: { $regex: COSTLY } } } }),
  ]
  expect(await Promise.allSettled(calls)).toMatchObject(calls.map(() => ({ reason: TIMEOUT })))
  expect(await patient.count()).toBe(titles().length)
})

it('answers plain and cheap queries while costly ones run, and stops those on an abort', async () => {
  const { handler } = await open(60_000, [letters(30_000, 1), 'Emma'])
  const stop = new AbortController()
  let ended = 0
  const costly = times(50, () => handler.count(filter, { signal: stop.signal }).finally(() => ended++))
  const outcomes = Promise.allSettled(costly)
  for (let i = 0; i < 10; i++) {
    expect((await handler.find()).items).toHaveLength(2)
    expect(idsOf(await handler.find({ filter: { title: /mma$/ } }))).toEqual([idAt(1)])
  }
  expect(ended).toBe(0)
  stop.abort()
  expect(await outcomes).toMatchObject(costly.map(() => ({ reason: TIMEOUT })))
})

it('keeps few long reads for the matcher in flight, so that other commands do not wait behind them', async () => {
  const { handler } = await open(
    60_000,
    times(600, (i) => `title ${i}`),
  )
  let most = 0
  let reading = 0
  interceptScripts((run) => {
    most = Math.max(most, ++reading)
    return run().finally(() => reading--)
  })
  const rare = { title: / 59\d$/ }
  const counts = times(30, async (i) =>
    i % 2 ? handler.count(rare) : (await handler.find({ filter: rare, limit: 200 })).items.length,
  )
  // Reading the few matches in full is no long read, and can overlap with the four.
  expect(await Promise.all(counts)).toEqual(counts.map(() => 10))
  expect(most).toBeLessThan(15)
})

it('gives the right answer to a costly filter that has the time', { tags: ['slow'] }, async () => {
  const { handler } = await open(60_000, [`${letters(500, 1)}7`, letters(500, 2)])
  const page = await handler.find({ filter })
  expect(idsOf(page)).toEqual([idAt(0)])
})

it('ends a listener whose filter takes longer than the timeout over one change, and no other', async () => {
  const { handler, patient } = await open(500, [])
  const [costly, plain] = [handler.watch({ filter }), handler.watch()]
  const failure = expect(costly.next()).rejects.toMatchObject(TIMEOUT)
  const next = plain.next()
  await patient.insert({ id: 'long', title: letters(30_000, 1) })
  expect((await next).value).toMatchObject({ id: 'long' })
  await failure
  await plain.return?.()
})

it('ends requests to the router and the admin at the timeout', async () => {
  const { store } = await open(500, [letters(30_000, 1)])
  const onError = (): void => undefined
  const app = new Hono()
    .route('/admin', adminRouter(store, { authorize: () => true, onError }))
    .route('/', restRouter(store, { books: {} }, { onError }))
  const query = `filter=${encodeURIComponent(JSON.stringify(filter))}`
  const paths = ['/books', '/admin/api/books', '/admin/api/_export/books']
  const replies = await Promise.all(paths.map((path) => clientOf(app)('GET', `${path}?${query}`)))
  expect(replies.map(({ status }) => status)).toEqual([504, 504, 504])
})

it.each([
  ['150 large patterns', times(150, (i) => `${COSTLY}${i}`), /steps together; use fewer patterns/],
  ['a pattern of 900,000 steps', [`(${'ab'.repeat(450)}){1000}`], /over 5000 steps; repeat less/],
  ['wide ranges that ignore case', [`(?i)${'[B-𞥂]'.repeat(160)}`], /steps together/],
  ['hundreds of Unicode classes', times(2, () => `[${'\\pL'.repeat(330)}]`), /steps together/],
])('refuses %s without compiling anything', async (_, sources, remedy) => {
  const { handler } = await open(5000, ['a', 'b'])
  const compile = vi.spyOn(RE2JS, 'compile')
  onTestFinished(() => compile.mockRestore())
  await expect(
    handler.count({ $or: sources.map(($regex) => ({ title: { $regex } })) }),
  ).rejects.toMatchObject({
    code: 'limit_exceeded',
    issues: { title: [expect.stringMatching(remedy)] },
  })
  expect(compile).not.toHaveBeenCalled()
})

it('takes as many ordinary patterns as a filter has conditions, and compiles each once', async () => {
  const { handler } = await open(60_000, ['Ada.998@Example.com', 'nobody'])
  const compile = vi.spyOn(RE2JS, 'compile')
  onTestFinished(() => compile.mockRestore())
  const $in = times(999, (i) => new RegExp(`^ada\\.${i}@example\\.com$`, 'i'))
  expect(idsOf(await handler.find({ filter: { title: { $in } }, total: true }))).toEqual([idAt(0)])
  expect(compile).toHaveBeenCalledTimes(999)
})
