import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { idAt, idsOf, load, times, useStores } from '../support/store.js'

const { open, expectRefused } = useStores()

const definition = {
  name: 'books',
  schema: z.object({
    title: z.string(),
    blurb: z.string().nullish(),
    authors: z.array(z.object({ name: z.string() })).default([]),
    year: z.int().default(2000),
    sold: z.iso.datetime().optional(),
  }),
  filterable: ['year', 'title'],
  sortable: ['year'],
} as const
const books = defineResource({
  ...definition,
  searchable: ['title', 'blurb', 'authors.name'],
  indexes: [['title', 'year']],
  changes: { maxLength: 100 },
})

async function openShelf() {
  const opened = await open(books)
  await opened.handler.insertMany([
    { id: 'a', title: 'Crème brûlée at home', blurb: 'Sweet and French.', year: 1990 },
    { id: 'b', title: 'Homework', authors: [{ name: 'Søren Sweet' }, { name: 'Li' }], year: 2010 },
    { id: 'c', title: '我们喜欢北京', blurb: null, year: 2020 },
    { id: 'd', title: 'home', year: 2005 },
  ])
  const search = async ($text, more = {}) => idsOf(await opened.handler.find({ filter: { $text }, ...more }))
  return { ...opened, search }
}

it.each([
  ['home', ['a', 'b', 'd']],
  ['CREME brul', ['a']],
  ['home sweet', ['a']],
  ['sweet home', ['a', 'b']],
  ['soren li homework', ['b']],
  ['北京', ['c']],
  ['喜欢北', ['c']],
  ['work', []],
  ['home absent', []],
  ['', []],
  ['?!', []],
])('finds %j', async (text, ids) => {
  expect(await (await openShelf()).search(text)).toEqual(ids)
})

it('combines with filters, sorts, totals and clear', async () => {
  const { handler, search } = await openShelf()
  expect(await search('hom', { sort: '-year' })).toEqual(['b', 'd', 'a'])
  expect(await handler.count({ $text: 'hom', year: { $gt: 2000 } })).toBe(2)
  expect(await handler.count({ $or: [{ $text: 'french' }, { year: 2020 }] })).toBe(2)
  expect(await handler.count({ $text: 'hom', title: { $regex: 'k$' } })).toBe(1)
  expect(await handler.clear({ filter: { $text: ' ' } })).toBe(0)
  expect(await handler.clear({ filter: { $nor: [{ $text: 'sweet' }] } })).toBe(2)
  expect(idsOf(await handler.find())).toEqual(['a', 'b'])
})

it('does not take a word for the whole value that leads a compound index', async () => {
  const { handler } = await open(defineResource({ ...books, searchable: ['title'] }))
  await handler.insert({ id: 'a', title: 'home cooking' })
  const query = { filter: { $text: 'home c' }, sort: 'year' } as const
  expect(idsOf(await handler.find(query))).toEqual(['a'])
})

it('follows every write, and leaves no key behind', async () => {
  const { handler, search, stored } = await openShelf()
  await handler.update('a', { title: 'Soups' })
  await handler.update('b', { authors: [] })
  await handler.replace('d', { title: 'Away' })
  expect([await search('home'), await search('sweet'), await search('soup')]).toEqual([['b'], ['a'], ['a']])
  await handler.clear({ filter: {} })
  expect(await stored.kinds()).toEqual(['changes', 'definitions'])
})

it('filters the change feed', async () => {
  const { handler } = await openShelf()
  const changes = handler.watch({ filter: { $text: 'eclair' } })
  const first = changes.next()
  await expect
    .poll(async () => {
      await handler.insertMany([{ title: 'Tarts' }, { title: 'Éclairs' }])
      return (await Promise.race([first, undefined]))?.value.item.title
    })
    .toBe('Éclairs')
  await changes.return?.()
})

it('finds items that were stored before the path became searchable', async () => {
  const { handler, reopen } = await open(defineResource(definition))
  await handler.insert({ id: 'old', title: 'Before' })
  const searching = await reopen(books)
  await handler.insert({ id: 'unaware', title: 'Beside' })
  expect(idsOf(await searching.find({ filter: { $text: 'be' } }))).toEqual(['old', 'unaware'])
})

it('tells long words apart as far as a query can spell them', async () => {
  const { handler } = await open(books)
  const stem = 'x'.repeat(128)
  await handler.insertMany([
    { id: 'exact', title: `${stem} end` },
    { id: 'longer', title: `${stem}${'y'.repeat(20_000)} end` },
  ])
  expect(idsOf(await handler.find({ filter: { $text: `${stem} end` } }))).toEqual(['exact'])
  expect(await handler.count({ $text: stem })).toBe(2)
  await expectRefused(() => handler.count({ $text: `${stem}y` }), 'limit_exceeded', '$text')
})

it('answers a one-letter prefix over thousands of words in bounded scripts', { tags: ['slow'] }, async () => {
  const { handler } = await open(books)
  await load(
    handler,
    times(12_000, (i) => ({ id: idAt(i), title: i % 4 ? `s${i} s${i + 1}` : `t${i}`, year: i })),
  )
  const query = { filter: { $text: 's' }, sort: '-year', limit: 3 } as const
  expect(await handler.find({ ...query, total: true, fields: [] })).toMatchObject({
    total: 9000,
    items: [{ id: '11999' }, { id: '11998' }, { id: '11997' }],
  })
  expect((await handler.explain(query)).examined).toBeLessThan(200)
  expect((await handler.explain({ ...query, total: true })).snapshot).toBe(false)
})

it('refuses what it cannot search', async () => {
  const { handler } = await openShelf()
  const plain = (await open(defineResource(definition))).handler
  await expectRefused(() => plain.find({ filter: { $text: 'a' } }), 'invalid_query', '$text', /searchable/)
  for (const $text of [undefined, null, 5, { $search: 'a' }]) {
    await expectRefused(() => handler.clear({ filter: { $text } }), 'invalid_query', '$text')
  }
  await expectRefused(() => handler.find({ filter: { title: { $text: 'a' } } }), 'invalid_query', 'title')
  await expectRefused(() => handler.count({ $text: 'a '.repeat(501) }), 'limit_exceeded', '$text')
  const blurb = times(10_001, (i) => `w${i}`).join(' ')
  await expectRefused(() => handler.insert({ title: 'Long', blurb }), 'limit_exceeded', 'blurb', /searchable/)
  for (const path of ['year', 'sold', 'authors', 'titel']) {
    expect(() => defineResource({ ...definition, searchable: [path] })).toThrow(new RegExp(`^${path}: `))
  }
})

it('says in a plan that it looks up words', async () => {
  const { handler } = await open(defineResource({ ...definition, searchable: ['title'] }))
  const { plan } = await handler.explain({ filter: { $text: 'red fo', title: 'Red fox' } })
  expect(plan.filter.toSorted()).toEqual([
    expect.stringMatching(/^(?!words).* title/),
    'words of title for a whole word',
    'words of title for the start of a word',
  ])
})
