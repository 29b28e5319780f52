import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { beforeEach, describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { failureOf, openShop, SHOP } from '../faults/shop.js'
import { useRedis } from '../support/server.js'
import { times } from './held.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

describe('within a heap of 256 MB', { tags: ['slow'] }, () => {
  async function write(route, count, letter = 'x') {
    const program = fileURLToPath(new URL('large-batch.ts', import.meta.url))
    const args = ['--max-old-space-size=256', '--import', 'tsx', program, redis.url, route, count, letter]
    return JSON.parse((await promisify(execFile)(process.execPath, args.map(String))).stdout)
  }

  it.each([
    ['insertMany', 'x', 'limit_exceeded'],
    // One such letter doubles the memory of its string.
    ['insertMany', '€', 'limit_exceeded'],
    ['transaction', 'x', 'limit_exceeded'],
    ['parallelTransaction', 'x', 'limit_exceeded'],
    ['post', 'x', 413],
  ])('%s of 1,000 items of 1 MB that begin with %s is refused', async (route, letter, outcome) => {
    expect(await write(route, 1000, letter)).toEqual({ outcome, stored: 0 })
  })

  it('insertMany of as many such items as it allows succeeds', async () => {
    expect(await write('insertMany', 67)).toEqual({ outcome: 'ok', stored: 67 })
  })
})

describe('a large batch', () => {
  /** Gives its resource, and a count of the items that it has validated. */
  async function openCounting() {
    const seen = { items: 0 }
    const schema = z.object({ text: z.string().refine(() => ++seen.items) })
    const { store } = await openShop(redis.url, {
      resources: [defineResource({ name: 'pages', schema }), ...SHOP],
    })
    return { store, pages: store.handler('pages'), seen }
  }

  it('is refused at the item that passes the limit', async () => {
    const { pages, seen } = await openCounting()
    const text = 'x'.repeat(4_000_000)
    expect(await failureOf(pages.insertMany(times(30, () => ({ text }))))).toMatchObject({
      code: 'limit_exceeded',
    })
    expect(seen.items).toBe(17)
  })

  it('fails a transaction whose function catches the refusal', async () => {
    const { store, pages } = await openCounting()
    const text = 'x'.repeat(4_000_000)
    const work = (tx) => Promise.allSettled(times(30, () => tx.handler('pages').insert({ text })))
    expect(await failureOf(store.transaction(work))).toMatchObject({ code: 'limit_exceeded' })
    expect(await pages.count()).toBe(0)
  })

  it("lets the event loop turn while a transaction's function writes it", async () => {
    const { store, seen } = await openCounting()
    const text = 'x'.repeat(500_000)
    const turn = new Promise((resolve) => setImmediate(() => resolve(seen.items)))
    await store.transaction(async (tx) => {
      for (let i = 0; i < 40; i++) await tx.handler('pages').insert({ text })
    })
    expect(await turn).toBeLessThan(20)
  })

  it('counts an item once in a transaction, however often it is written', async () => {
    const { store, pages } = await openCounting()
    const text = 'x'.repeat(4_000_000)
    await store.transaction(async (tx) => {
      for (let i = 0; i < 20; i++) await tx.handler('pages').replace('a', { text }, { upsert: true })
    })
    expect(await pages.count()).toBe(1)
  })

  it('lets the event loop turn, and can be aborted meanwhile', async () => {
    const { pages, seen } = await openCounting()
    const aborter = new AbortController()
    const text = 'x'.repeat(500_000)
    setImmediate(() => aborter.abort())
    const inserting = pages.insertMany(
      times(100, () => ({ text })),
      { signal: aborter.signal },
    )
    expect(await failureOf(inserting)).toMatchObject({ code: 'timeout', outcomeUnknown: false })
    expect(seen.items).toBeLessThan(50)
    expect(await pages.count()).toBe(0)
  })

  it.each([
    ['insertMany', ({ pages }, items) => pages.insertMany(items)],
    [
      'a transaction',
      ({ store }, items) =>
        store.transaction((tx) => Promise.all(items.map((item) => tx.handler('pages').insert(item)))),
    ],
  ])('is stored exactly by %s', async (_, write) => {
    const opened = await openCounting()
    const items = times(12, (i) => ({ id: `p${i}`, text: `${i}"\\\n€😀]}`.repeat(70_000) }))
    await write(opened, items)
    const stored = await opened.pages.getMany(items.map(({ id }) => id))
    expect(stored.map((item, i) => item.text === items[i].text)).toEqual(times(12, () => true))
  })
})
