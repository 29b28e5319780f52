import fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Resource } from '../../src/index.js'
import { idsOf, useStores } from '../support/store.js'

const { open, expectRefused } = useStores()

const values = defineResource({
  name: 'values',
  schema: z.object({
    any: z.unknown().optional(),
    text: z.string().nullish(),
    sorted: z.string().optional(),
    number: z.number().optional(),
    big: z.bigint().optional(),
    date: z.date().optional(),
    other: z.int().optional(),
  }),
  filterable: ['text', 'sorted', 'number', 'big', 'date'],
  sortable: ['sorted', 'number', 'big', 'date'],
})

const TEXTS = [
  '',
  '_',
  'null',
  'https://example.com/a?b=c#d',
  `a'b"c\\`,
  ']]',
  '\n',
  '\0',
  '😀',
  'NOSCRIPT',
  '%s',
  '\u2028',
]
const NUMBERS = [
  -Number.MAX_VALUE,
  -1,
  -5e-324,
  0,
  5e-324,
  0.3,
  0.30000000000000004,
  2 ** 53 - 2,
  2 ** 53 - 1,
  1e21,
]

test('every value reads back as written, by every route and after a patch of another field', async () => {
  const { handler } = await open(values)
  const empties = [[], [''], {}, null, false, -0, [[]], [{}], [null], { a: {} }, { '': '' }]
  const typed = [
    new Date(-1),
    new Date(8.64e15),
    -(2n ** 70n),
    { at: [new Date(1), 1n] },
    '2026-03-01T00:00:00.000Z',
  ]
  const lookalikes = [{ $date: 'x' }, { $$bigint: '1' }, { $absent: 1 }, JSON.parse('{"__proto__":{"a":1}}')]
  const written = [...TEXTS, ...NUMBERS, ...empties, ...typed, ...lookalikes]
  const items = await handler.insertMany(written.map((any) => ({ any })))
  const ids = idsOf({ items })
  const routes = [
    items,
    await handler.getMany(ids),
    await Promise.all(ids.map((id) => handler.update(id, { other: 1 }))),
    await Promise.all(ids.map((id) => handler.get(id))),
    (await handler.find()).items,
    (await handler.find({ fields: ['any'] })).items,
  ]
  for (const read of routes) expect(read.map((item) => item?.any)).toStrictEqual(written)
})

test('random nested values read back as written', async () => {
  const { handler } = await open(values)
  const leaves = [
    fc.string({ unit: 'binary' }),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
  ]
  const written = fc.sample(fc.anything({ values: leaves, maxDepth: 3 }), { seed: 22, numRuns: 200 })
  await handler.insertMany(written.map((any) => ({ any })))
  expect((await handler.find({ limit: 200 })).items.map((item) => item.any)).toEqual(written)
})

test('absent stays absent', async () => {
  const { handler } = await open(values)
  const item = await handler.insert({ text: undefined })
  expect(Object.keys((await handler.get(item.id)) ?? {}).sort()).toEqual([
    '_etag',
    'created',
    'id',
    'updated',
  ])
  expect(await handler.get(item.id)).toStrictEqual(item)
})

test('any top-level key of a loose schema reads back', async () => {
  const { handler } = await open(defineResource({ name: 'r', schema: z.looseObject({}) }))
  const keys = [
    '',
    'a.b',
    '"',
    '\n',
    '\0',
    '_',
    '_row',
    '$',
    '$date',
    '#',
    '@',
    ':',
    '!',
    'constructor',
    'toJSON',
    'é',
  ]
  const data = Object.fromEntries(keys.map((key, i) => [key, i]))
  const item = await handler.insert(data)
  expect(item).toMatchObject(data)
  expect(await handler.get(item.id)).toEqual(item)
  expect((await handler.find()).items).toEqual([item])
})

test('equality finds exactly the item with a special string', async () => {
  const { handler } = await open(values)
  await handler.insertMany([{}, { text: null }])
  for (const item of await handler.insertMany(TEXTS.map((text) => ({ text, sorted: text })))) {
    expect(idsOf(await handler.find({ filter: { text: item.text } }))).toEqual([item.id])
    expect(idsOf(await handler.find({ filter: { sorted: item.sorted } }))).toEqual([item.id])
  }
})

test.each([
  ['number', NUMBERS],
  ['big', [-(10n ** 30n), -10n, -9n, 0n, 9n, 10n, 2n ** 64n, 2n ** 64n + 1n]],
  ['date', [-8.64e15, -1, 0, 1, 8.64e15 - 1, 8.64e15].map((time) => new Date(time))],
] as const)('a neighbouring %s does not match, and cursors keep every digit', async (path, rising) => {
  const { handler } = await open(values)
  const items = await handler.insertMany(rising.toReversed().map((value) => ({ [path]: value })))
  const ids = idsOf({ items }).reverse()
  let after: string | null = null
  for (const [i, value] of rising.entries()) {
    expect(idsOf(await handler.find({ filter: { [path]: value } }))).toEqual([ids[i]])
    expect(idsOf(await handler.find({ filter: { [path]: { $gt: value } }, sort: path }))).toEqual(
      ids.slice(i + 1),
    )
    const page: { items: { id: string }[]; next: string | null } = await handler.find({
      sort: path,
      limit: 1,
      after,
    })
    expect(idsOf(page)).toEqual([ids[i]])
    after = page.next
  }
  expect(after).toBeNull()
})

test('-0 equals 0', async () => {
  const { handler } = await open(values)
  await handler.insertMany([{ number: 0 }, { number: -0 }])
  expect([await handler.count({ number: 0 }), await handler.count({ number: { $lt: 0 } })]).toEqual([2, 0])
})

test.each<[string, unknown, string]>([
  ['NaN', Number.NaN, 'any'],
  ['Infinity', { a: [1 / 0] }, 'any.a.0'],
  ['a Map', new Map(), 'any'],
  ['a Buffer', Buffer.from('a'), 'any'],
  ['a function', { f: () => 1 }, 'any.f'],
  ['undefined in an array', [undefined], 'any.0'],
  ['an invalid date', new Date(Number.NaN), 'any'],
  ['half a surrogate pair in a key', { '\ud800': 1 }, 'any'],
])('%s would not read back, and is refused', async (_, any, path) => {
  const { handler } = await open(values)
  await expectRefused(() => handler.insert({ any }), 'invalid_item', path)
  await expectRefused(() => handler.insertMany([{}, { any }]), 'invalid_item', `1.${path}`)
})

test('infinite bounds take in every number, and no missing value', async () => {
  const { handler } = await open(values)
  await handler.insertMany([{}, { number: -Number.MAX_VALUE }, { number: Number.MAX_VALUE }])
  const conditions = [
    { $gte: -Infinity },
    { $lte: Infinity },
    { $lte: -Infinity },
    -Infinity,
    { $ne: -Infinity },
  ]
  expect(await Promise.all(conditions.map((number) => handler.count({ number })))).toEqual([2, 2, 0, 0, 3])
})

test.each(['constructor', 'toString', 'then', '$meta', 'a b', 'a:b', '"'])(
  'a field may be named %s',
  async (key) => {
    const schema = z.object({ [key]: z.int() })
    const { handler, stored } = await open(
      defineResource({ name: 'r', schema, filterable: [key], sortable: [key], unique: [key] }) as Resource,
    )
    await handler.insertMany([
      { id: 'a', [key]: 1 },
      { id: 'b', [key]: 2 },
    ])
    await handler.update('a', { $inc: { [key]: 2 } } as never)
    const { items } = await handler.find({ filter: { [key]: { $gt: 0 } }, sort: key, fields: [key] } as never)
    expect(items).toMatchObject([
      { id: 'b', [key]: 2 },
      { id: 'a', [key]: 3 },
    ])
    await handler.clear({ filter: {} })
    expect(await stored.kinds()).toEqual(['definitions'])
  },
)
