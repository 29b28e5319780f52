import { expectTypeOf, test } from 'vitest'
import type { Item, Query } from '../../src/index.js'
import { handler, store, type users } from './shop.js'

type User = Item<typeof users>

test('filters that fit their fields', () => {
  handler.count({ id: { $in: ['a'] }, name: { $prefix: 'A', $not: /x/ }, age: { $gte: 18, $ne: null } })
  handler.count({ role: { $in: ['admin'], $gt: 'a' }, active: true, born: null, credit: { $lt: 5n } })
  handler.count({
    created: { $lt: new Date() },
    words: 2,
    'address.city': /^O/,
    'scores.chess': { $exists: true },
  })
  handler.count({ tags: 'a', $or: [{ tags: ['a'] }, { tags: { $all: ['a'], $nin: [/b/] } }] })
  handler.count({ tags: { $elemMatch: { $gt: 'a' } }, 'phones.kind': 'home' })
  handler.count({ phones: { $elemMatch: { kind: 'work', digits: { $gt: 1 } } } })
})

test('filters that do not', () => {
  // @ts-expect-error not filterable
  handler.count({ 'address.floor': 1 })
  // @ts-expect-error not listed
  handler.count({ updated: new Date() })
  // @ts-expect-error not filterable, beside one that is
  handler.find({ filter: { $or: [{ age: 1, aeg: 1 }] } })
  // @ts-expect-error a string against a number
  handler.count({ age: '18' })
  // @ts-expect-error a string against a number
  handler.count({ age: { $gte: '18' } })
  // @ts-expect-error a string against a number
  handler.count({ age: { $not: { $in: ['18'] } } })
  // @ts-expect-error a number against a date
  handler.count({ born: { $gt: 0 } })
  // @ts-expect-error not a role
  handler.count({ role: 'owner' })
  // @ts-expect-error not an operator
  handler.count({ age: { $gt: 1, $near: 1 } })
  // @ts-expect-error not text
  handler.count({ age: { $regex: '1' } })
  // @ts-expect-error not text
  handler.count({ age: /1/ })
  // @ts-expect-error not an array
  handler.count({ name: { $elemMatch: { $eq: 'a' } } })
  // @ts-expect-error not an array
  handler.count({ name: ['a'] })
  // @ts-expect-error a number among strings
  handler.count({ tags: { $all: [1] } })
  // @ts-expect-error not a kind
  handler.count({ phones: { $elemMatch: { kind: 'fax' } } })
  // @ts-expect-error only id is filterable there
  store.handler('notes').count({ text: 'a' })
  // @ts-expect-error clear needs a filter
  handler.clear({})
})

test('sorts', () => {
  handler.find({ sort: ['-age', 'address.city', 'id'] })
  handler.find({ sort: '-created' })
  handler.find({ sort: '-age,name, -id' })
  // @ts-expect-error not sortable
  handler.find({ sort: ['-age', 'role'] })
  // @ts-expect-error not sortable
  handler.find({ sort: 'role' })
  // @ts-expect-error not sortable
  handler.find({ sort: 'role,name' })
  // @ts-expect-error not sortable, after a comma
  handler.find({ sort: '-age,role' })
  // @ts-expect-error not sortable, after a comma
  handler.clear({ filter: {}, sort: '-age,name,role' })
  // @ts-expect-error only id is sortable there
  store.handler('notes').find({ sort: 'text' })
})

test('without fields, whole items', async () => {
  const page = await handler.find({ filter: { age: 1 }, sort: 'age,name', total: true })
  expectTypeOf(page.items).toEqualTypeOf<User[]>()
  expectTypeOf(page.total).toBeNumber()
  expectTypeOf(page.next).toEqualTypeOf<string | null>()
  expectTypeOf((await handler.find()).items).toEqualTypeOf<User[]>()
  expectTypeOf(await handler.findOne({ filter: { age: 1 } })).toEqualTypeOf<User | null>()
  for await (const user of handler.iterate()) expectTypeOf(user).toEqualTypeOf<User>()
})

test('a total is promised only where it is surely asked for', async () => {
  const totalOf = async (total: true | undefined) => (await handler.find({ total })).total
  expectTypeOf(totalOf).returns.resolves.toEqualTypeOf<number | undefined>()
  expectTypeOf((await handler.find({} as { total?: true })).total).toEqualTypeOf<number | undefined>()
  expectTypeOf((await handler.find({ total: false })).total).toEqualTypeOf<number | undefined>()
  expectTypeOf((await handler.find({ limit: 1 })).total).toEqualTypeOf<number | undefined>()
  // @ts-expect-error not a boolean
  handler.find({ total: 'yes' })
  // @ts-expect-error not a key of a query
  handler.find({ total: true, limt: 1 })
})

test('a query can be built apart from its call', async () => {
  const query: Query<typeof users> = { filter: { age: 1 }, sort: '-age,name' }
  expectTypeOf((await handler.find(query)).items).toExtend<{ name: string }[]>()
})

test('fields narrow the result', async () => {
  type With<T> = { [K in keyof (T & Pick<User, 'id' | '_etag'>)]: (T & Pick<User, 'id' | '_etag'>)[K] }
  expectTypeOf((await handler.find({ fields: ['name', 'age', 'created'] })).items).toEqualTypeOf<
    With<{ name: string; age?: number | undefined; created: Date }>[]
  >()
  expectTypeOf(
    await handler.findOne({ fields: ['address.city', 'phones.kind', 'scores.go'] }),
  ).toEqualTypeOf<With<{
    address?: { city: string } | undefined
    phones: { kind: 'home' | 'work' }[]
    scores: { go?: number }
  }> | null>()
  for await (const user of handler.iterate({ fields: ['address', 'address.city'] })) {
    expectTypeOf(user).toEqualTypeOf<With<Pick<User, 'address'>>>()
  }
  expectTypeOf(await store.handler('notes').findOne({ fields: ['text'] })).toEqualTypeOf<With<{
    text: string
  }> | null>()
  expectTypeOf(await store.handler('notes').findOne({ fields: ['other'] })).toEqualTypeOf<With<{
    other?: unknown
  }> | null>()
  // @ts-expect-error not in the schema
  handler.find({ fields: ['address.town'] })
})
