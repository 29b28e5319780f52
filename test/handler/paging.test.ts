import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Handler, type Query } from '../../src/index.js'
import { collect, idAt, idsOf, load, times, useStores } from '../support/store.js'

const { open, counter } = useStores()

const rows = defineResource({
  name: 'rows',
  schema: z.object({ n: z.int(), same: z.int(), word: z.string(), odd: z.boolean() }),
  filterable: ['n', 'word', 'odd'],
  sortable: ['n', 'same', 'word'],
})
type Rows = typeof rows

const row = (n: number, id = idAt(n)) => ({ id, n, same: 1, word: 'w', odd: n % 2 === 1 })

async function withRows(count: number) {
  const opened = await open(rows)
  await load(
    opened.handler,
    times(count, (n) => row(n)),
  )
  return opened
}

async function walk(
  handler: Handler<Rows>,
  query: Omit<Query<Rows>, 'fields'>,
  between?: (ids: string[]) => Promise<unknown>,
) {
  let page = await handler.find(query)
  const ids = idsOf(page)
  while (page.next !== null) {
    await between?.(idsOf(page))
    page = await handler.find({ ...query, after: page.next })
    ids.push(...idsOf(page))
  }
  return ids
}

describe('a page', () => {
  test('holds 100 items by default, and a total only when asked', async () => {
    const { handler } = await withRows(101)
    const page = await handler.find()
    expect(idsOf(page)).toEqual(times(100, idAt))
    expect(page).not.toHaveProperty('total')
    expect(await handler.find({ after: page.next, total: true })).toMatchObject({
      items: [row(100)],
      total: 101,
      next: null,
    })
  })

  test.each([{ odd: true }, { odd: true, word: { $regex: 'w' } }])(
    'of %j has the same total anywhere',
    async (filter) => {
      const { handler } = await withRows(10)
      const page = (limit: number, offset: number) => handler.find({ filter, limit, offset, total: true })
      expect(await page(0, 0)).toEqual({ items: [], total: 5, next: null })
      expect(await page(2, 2)).toMatchObject({ items: [row(5), row(7)], total: 5, next: expect.any(String) })
      expect(await page(2, 3)).toMatchObject({ items: [row(7), row(9)], total: 5, next: null })
      expect(await page(2, 5)).toEqual({ items: [], total: 5, next: null })
      expect(await page(2, Number.MAX_SAFE_INTEGER)).toEqual({ items: [], total: 5, next: null })
    },
  )

  test('counts its offset from the cursor', async () => {
    const { handler } = await withRows(10)
    const { next: after } = await handler.find({ limit: 3 })
    expect(idsOf(await handler.find({ after, offset: 2, limit: 1 }))).toEqual([idAt(5)])
  })

  test('of an empty resource is empty', async () => {
    const { handler } = await withRows(0)
    expect(await handler.find({ sort: '-n', total: true })).toEqual({ items: [], total: 0, next: null })
    expect([await handler.findOne({}), await handler.count(), await collect(handler.iterate())]).toEqual([
      null,
      0,
      [],
    ])
  })
})

test.each(['same', '-word', 'same,-word'] as const)(
  '600 ties by %s, in pages of 7, give each id once',
  async (sort) => {
    const { handler } = await withRows(600)
    const expected = sort === 'same' ? times(600, idAt) : times(600, idAt).reverse()
    const pages = await Promise.all(times(86, (i) => handler.find({ sort, limit: 7, offset: i * 7 })))
    expect(pages.flatMap(idsOf)).toEqual(expected)
    expect(await walk(handler, { sort, limit: 7 })).toEqual(expected)
  },
)

describe.each(['id', '-n', 'same', '-word', 'same,n'] as const)('a cursor walk by %s', (sort) => {
  const inOrder = (ids: string[]) => (sort.startsWith('-') ? ids.toReversed() : ids)

  test('survives the deletion of the item that it points at', async () => {
    const { handler } = await withRows(30)
    const ids = await walk(handler, { sort, limit: 4 }, (page) => handler.delete(page.at(-1) as string))
    expect(ids).toEqual(inOrder(times(30, idAt)))
  })

  test('returns once each item that stayed put, whatever else is written', async () => {
    const { handler, reopen } = await withRows(60)
    const other = await reopen()
    const stayers = times(30, (i) => idAt(i * 2))
    let step = 0
    const ids = await walk(handler, { filter: { n: { $gte: 0 } }, sort, limit: 6 }, async () => {
      const n = (++step * 17) % 60
      await other.insert(row(n, `${idAt(n)}+${step}`))
      await other.update(idAt(step * 4 - 3), { n, same: step % 3, word: step % 2 ? 'a' : 'z' })
      await other.delete(idAt(step * 4 - 1))
    })
    expect(ids.filter((id) => stayers.includes(id))).toEqual(inOrder(stayers))
  })
})

describe('iterate', () => {
  test('takes a filter, a sort, fields, an offset and a limit', async () => {
    const { handler } = await withRows(20)
    const items = await collect(
      handler.iterate({ filter: { odd: true }, sort: '-n', fields: ['n'], offset: 1, limit: 3 }),
    )
    expect(items).toEqual([17, 15, 13].map((n) => ({ id: idAt(n), n, _etag: expect.any(String) })))
    expect(await collect(handler.iterate({ limit: 0 }))).toEqual([])
  })

  test('goes on while the loop deletes what it gets', async () => {
    const { handler, stored } = await withRows(1100)
    const deletions: Promise<void>[] = []
    for await (const { id } of handler.iterate({ sort: '-n' })) deletions.push(handler.delete(id))
    expect(await Promise.all(deletions)).toHaveLength(1100)
    expect(await stored.kinds()).toEqual(['definitions'])
  })
})

test('nothing is cut off in 15,000 items, long lists or a large clear', { tags: ['slow'] }, async () => {
  const { handler, stored } = await withRows(15_000)
  const all = times(15_000, idAt)
  expect(await walk(handler, { filter: { word: 'w' }, sort: 'n', limit: 10_000 })).toEqual(all)
  expect((await handler.find({ filter: { word: 'w' }, limit: 1, total: true })).total).toBe(15_000)

  const start = await counter('total_net_output_bytes')
  for await (const _ of handler.iterate()) break
  const firstBatch = (await counter('total_net_output_bytes')) - start
  expect(idsOf({ items: await collect(handler.iterate({ offset: 5, limit: 14_990 })) })).toEqual(
    all.slice(5, -5),
  )
  expect(firstBatch).toBeLessThan(((await counter('total_net_output_bytes')) - start) / 5)

  const first = all.slice(0, 9000)
  const range = { n: { $lt: 9000 }, word: 'w' }
  for (const filter of [{ n: { $in: times(9000, (n) => n) } }, { id: { $in: first } }, range]) {
    const page = await handler.find({ filter, sort: '-n', limit: 10_000, fields: [], total: true })
    expect([idsOf(page), page.total]).toEqual([first.toReversed(), 9000])
  }
  expect(await handler.count({ word: { $in: [...first, 'w'] }, id: { $nin: first } })).toBe(6000)
  expect(await handler.count({ id: { $regex: '7$' } })).toBe(1500)

  expect(await handler.clear({ filter: range })).toBe(9000)
  expect(await handler.clear({ filter: {}, sort: '-n', offset: 2, limit: 5995 })).toBe(5995)
  expect(idsOf(await handler.find())).toEqual([9000, 9001, 9002, 14_998, 14_999].map(idAt))
  expect(await handler.clear({ filter: {} })).toBe(5)
  expect(await stored.kinds()).toEqual(['definitions'])
})
