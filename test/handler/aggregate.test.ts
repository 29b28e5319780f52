import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { idAt, load, times, useStores } from '../support/store.js'

const { open, expectRefused, counter } = useStores()

const sales = defineResource({
  name: 'sales',
  schema: z.object({
    state: z.enum(['open', 'paid']).default('open'),
    shop: z.string().nullish(),
    tags: z.array(z.string()).default([]),
    price: z.object({ net: z.number().nullish() }).optional(),
    units: z.bigint().optional(),
    day: z.date().optional(),
    sent: z.iso.datetime({ offset: true }).optional(),
    gift: z.boolean().optional(),
    lines: z.array(z.object({ count: z.int() })).optional(),
  }),
  filterable: ['state', 'shop', 'tags', 'price.net', 'units', 'day', 'sent', 'gift'],
  caseInsensitive: ['shop'],
})

const counts = (rows) => rows.map(({ value, count }) => [value, count])

it('gives counts and figures by value, largest count first', async () => {
  const { handler } = await open(sales)
  await handler.insertMany([
    { state: 'paid', price: { net: 10 }, units: 2n ** 64n },
    { state: 'paid', price: { net: -4 }, units: 2n },
    { state: 'paid', price: { net: null } },
    { state: 'open' },
  ])
  expect(await handler.aggregate({ groupBy: 'state', fields: ['price.net', 'units'] })).toStrictEqual([
    {
      value: 'paid',
      count: 3,
      fields: {
        'price.net': { sum: 6, min: -4, max: 10, avg: 3 },
        units: { sum: 2n ** 64n + 2n, min: 2n, max: 2n ** 64n, avg: 2 ** 63 },
      },
    },
    {
      value: 'open',
      count: 1,
      fields: {
        'price.net': { sum: 0, min: null, max: null, avg: null },
        units: { sum: 0n, min: null, max: null, avg: null },
      },
    },
  ])
  expect(await handler.aggregate({ groupBy: 'state', limit: 1 })).toEqual([
    { value: 'paid', count: 3, fields: {} },
  ])
  expect(await handler.aggregate()).toEqual([{ value: null, count: 4, fields: {} }])
  expect(await handler.aggregate({ filter: { gift: true } })).toEqual([{ value: null, count: 0, fields: {} }])
  expect(await handler.aggregate({ filter: { gift: true }, groupBy: 'state' })).toEqual([])
})

it.each([
  [
    'shop',
    ['Oslo', 'OSLO', '', null],
    [
      ['oslo', 2],
      [null, 1],
      ['', 1],
    ],
  ],
  [
    'tags',
    [['a', 'a', 'b'], ['b'], []],
    [
      ['b', 2],
      [null, 1],
      ['a', 1],
    ],
  ],
  [
    'gift',
    [true, false, false, undefined],
    [
      [false, 2],
      [null, 1],
      [true, 1],
    ],
  ],
  [
    'units',
    [-10n, -9n, 0n, 10n ** 30n, -10n],
    [
      [-10n, 2],
      [-9n, 1],
      [0n, 1],
      [10n ** 30n, 1],
    ],
  ],
  [
    'day',
    [new Date(-1), new Date(-1), undefined],
    [
      [new Date(-1), 2],
      [null, 1],
    ],
  ],
  ['sent', ['2026-01-01T01:00:00+01:00', '2026-01-01T00:00:00Z'], [['2026-01-01T00:00:00.000Z', 2]]],
])('gives the values of %s in their type, from the index and from the items', async (path, values, rows) => {
  const { handler } = await open(sales)
  await handler.insertMany(values.map((value) => ({ [path]: value })))
  expect(counts(await handler.aggregate({ groupBy: path }))).toStrictEqual(rows)
  expect(counts(await handler.aggregate({ groupBy: path, fields: ['units'] }))).toStrictEqual(rows)
})

it('does not pile up rounding errors', async () => {
  const { handler } = await open(sales)
  await load(handler, [
    { price: { net: 1e16 } },
    ...times(2500, () => ({ price: { net: 0.1 } })),
    { price: { net: -1e16 } },
  ])
  const [row] = await handler.aggregate({ fields: ['price.net'] })
  expect(row?.fields['price.net'].sum).toBeCloseTo(250, 8)
})

it('leaves out items that have expired', async () => {
  const { handler } = await open(sales)
  await handler.insert({ state: 'paid' }, { ttl: 0.001 })
  await handler.insert({ state: 'open' })
  await expect.poll(async () => counts(await handler.aggregate({ groupBy: 'state' }))).toEqual([['open', 1]])
})

it('counts common values without reading an item, and few matches without going through the values', async () => {
  const { handler, stored } = await open(sales)
  await load(
    handler,
    times(6000, (i) => ({ id: idAt(i), state: i % 3 ? 'open' : 'paid', gift: i % 2 === 0, shop: `s${i}` })),
  )
  const commands = async (query) => {
    const before = await counter('total_commands_processed')
    const rows = await handler.aggregate(query)
    return [counts(rows), (await counter('total_commands_processed')) - before]
  }
  const few = expect.toSatisfy((count) => count < 100)
  expect(await commands({ filter: { gift: true }, groupBy: 'state' })).toEqual([
    [
      ['open', 2000],
      ['paid', 1000],
    ],
    few,
  ])
  expect(await commands({ filter: { id: '00007' }, groupBy: 'shop' })).toEqual([[['s7', 1]], few])
  expect(await handler.aggregate({ groupBy: 'shop' })).toHaveLength(6000)
  expect(await stored.keys('temporary')).toEqual([])
})

it.each([
  [{ groupBy: 'stat' }, 'stat', /state/],
  [{ groupBy: 'id' }, 'groupBy', /id/],
  [{ groupBy: ['state'] }, 'groupBy', /one filterable path/],
  [{ fields: ['shop'] }, 'shop', /not a number/],
  [{ fields: ['lines.count'] }, 'lines.count', /array/],
  [{ fields: ['price.nett'] }, 'price.nett', /net/],
  [{ fields: 'units' }, 'fields', /array/],
  [{ filter: { state: undefined } }, 'state', /undefined/],
  [{ limit: -1 }, 'limit', /whole number/],
  [{ groupby: 'state' }, 'groupby', /groupBy/],
])('refuses %j', async (query, path, remedy) => {
  const { handler } = await open(sales)
  await expectRefused(() => handler.aggregate(query), 'invalid_query', path, remedy)
})
