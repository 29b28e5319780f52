import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { defineResource } from '../../src/index.js'
import { idsOf, times, useStores } from '../support/store.js'
import { users } from './users.js'

const { open, expectRefused } = useStores()

describe('insert', () => {
  test("gives the schema's output and the system fields, as get does", async () => {
    const { handler } = await open(users)
    const item = await handler.insert({ name: 'Ada' })
    expect(item).toStrictEqual({
      id: expect.stringMatching(/^[\w-]+$/),
      name: 'Ada',
      role: 'member',
      tags: [],
      created: expect.any(Date),
      updated: item.created,
      _etag: expect.any(String),
    })
    expect(await handler.get(item.id)).toStrictEqual(item)
  })

  test('the default order is creation order', async () => {
    const { handler } = await open(users)
    const ids: string[] = []
    for (let i = 0; i < 30; i++) ids.push((await handler.insert({ name: 'x' })).id)
    expect(idsOf(await handler.find())).toEqual(ids)
  })

  test('strips unknown keys and sets the system fields itself', async () => {
    const { handler } = await open(users)
    const given = { name: 'Ada', colour: 'red', created: new Date(0), _etag: 'mine' }
    const item = await handler.insert(given)
    expect(await handler.get(item.id)).not.toHaveProperty('colour')
    expect(item.created).not.toEqual(given.created)
    expect(item._etag).not.toBe('mine')
  })

  test('a strict schema refuses unknown keys', async () => {
    const { handler } = await open(defineResource({ name: 'r', schema: z.strictObject({ n: z.int() }) }))
    const given = { n: 1, colour: 'red' }
    await expectRefused(() => handler.insert(given), 'invalid_item', 'colour', /remove it/)
    expect(await handler.insert({ id: 'a', n: 1 })).toMatchObject({ id: 'a', n: 1 })
  })

  test('a taken id is a conflict', async () => {
    const { handler } = await open(users)
    await handler.insert({ id: 'ada', name: 'Ada' })
    await expectRefused(() => handler.insert({ id: 'ada', name: 'Eve' }), 'conflict', 'id')
  })

  test.each<[unknown, string, RegExp]>([
    [{}, 'name', /expected string/],
    [{ name: 'x', email: 'nope' }, 'email', /email/],
    [{ name: 'x', address: { city: 7 } }, 'address.city', /expected string/],
    [{ name: 'x', tags: ['a', 7] }, 'tags.1', /expected string/],
    [{ name: '\ud800' }, 'name', /well-formed/],
    [{ name: 'x', id: '' }, 'id', /not be empty/],
    [{ name: 'x', id: 7 }, 'id', /must be a string/],
    [{ name: 'x', id: null }, 'id', /must be a string/],
    [{ name: 'x', id: '\udc00' }, 'id', /well-formed/],
    [null, '', /plain object/],
    [Promise.resolve({ name: 'x' }), '', /not a Promise/],
    [new Map([['name', 'x']]), '', /not a Map/],
    [[{ name: 'x' }], '', /plain object/],
  ])('refuses %o', async (input, path, remedy) => {
    const { handler } = await open(users)
    await expectRefused(() => handler.insert(input as never), 'invalid_item', path, remedy)
  })

  test('reports every fault of an item at once', async () => {
    const { handler } = await open(users)
    await expect(handler.insert({ name: 'x', email: 'nope', age: -1 })).rejects.toMatchObject({
      issues: { email: [expect.any(String)], age: [expect.any(String)] },
    })
  })

  test('runs asynchronous refinements, and zod/mini', async () => {
    const n = mini.number().check(mini.refine(async (value) => value % 2 === 0, 'must be even'))
    const { handler } = await open(defineResource({ name: 'r', schema: mini.object({ n }) }))
    await expectRefused(() => handler.insert({ n: 1 }), 'invalid_item', 'n', /must be even/)
    const { id } = await handler.insert({ n: 2 })
    await expectRefused(() => handler.update(id, { $inc: { n: 1 } }), 'invalid_item', 'n', /must be even/)
  })
})

describe('a schema that declares id', () => {
  const withId = <T extends z.ZodType>(id: T) =>
    defineResource({ name: 'r', schema: z.object({ id, n: z.int() }) })

  test('restricts it', async () => {
    const { handler } = await open(withId(z.string().startsWith('u-')))
    await expectRefused(() => handler.insert({ id: 'x', n: 1 }), 'invalid_item', 'id', /u-/)
    await expectRefused(() => handler.replace('x', { n: 1 }, { upsert: true }), 'invalid_item', 'id')
    await handler.insert({ id: 'u-1', n: 1 })
    expect(await handler.replace('u-1', { n: 2 })).toMatchObject({ id: 'u-1', n: 2 })
  })

  test('may supply it', async () => {
    const { handler } = await open(withId(z.string().default('only')))
    expect((await handler.insert({ n: 1 })).id).toBe('only')
  })

  test('may leave it to the store, and the item stays writable', async () => {
    const { handler } = await open(withId(z.string().startsWith('u-').optional()))
    const item = await handler.insert({ n: 1 })
    expect(await handler.replace(item.id, { ...item, n: 2 })).toMatchObject({ id: item.id, n: 2 })
    await expectRefused(() => handler.insert({ id: 'x', n: 1 }), 'invalid_item', 'id')
  })
})

describe('insertMany', () => {
  test('gives the items in order, which is also the default order', async () => {
    const { handler } = await open(users)
    const items = await handler.insertMany(times(50, (age) => ({ name: 'x', age })))
    expect(items.map((item) => item.age)).toEqual(times(50, (age) => age))
    expect((await handler.find()).items).toStrictEqual(items)
    expect(await handler.insertMany([])).toEqual([])
  })

  test.each([
    ['an invalid item', { name: 'x', age: -1 }, 'invalid_item', '1.age'],
    ['a stored id', { id: 'ada', name: 'x' }, 'conflict', '1.id'],
    ['a stored unique value', { name: 'x', email: 'ada@example.com' }, 'conflict', '1.email'],
    ['an id twice', { id: 'new', name: 'x' }, 'conflict', '1.id'],
    ['a unique value twice', { name: 'x', email: 'new@example.com' }, 'conflict', '1.email'],
  ] as const)('writes nothing when the list holds %s', async (_, bad, code, path) => {
    const { handler } = await open(users)
    await handler.insert({ id: 'ada', name: 'Ada', email: 'ada@example.com' })
    const list = [{ id: 'new', name: 'New', email: 'new@example.com' }, bad, { name: 'Last' }]
    await expectRefused(() => handler.insertMany(list), code, path)
  })

  test('refuses anything but a list', async () => {
    const { handler } = await open(users)
    await expectRefused(() => handler.insertMany({ name: 'x' } as never), 'invalid_item', undefined, /array/)
  })
})

describe('get and getMany', () => {
  test('give null for an absent id, in the order asked', async () => {
    const { handler } = await open(users)
    const [a, b] = await handler.insertMany([
      { id: 'a', name: 'A' },
      { id: '\ufffd', name: 'B' },
    ])
    expect(await handler.getMany(['\ufffd', 'nobody', 'a', '', '\ud800', 'a'])).toEqual([
      b,
      null,
      a,
      null,
      null,
      a,
    ])
    expect(await handler.getMany([])).toEqual([])
    for (const id of ['nobody', '', '\ud800', 'x'.repeat(600)]) expect(await handler.get(id)).toBeNull()
  })

  test('refuse an id that is not a string', async () => {
    const { handler } = await open(users)
    await expectRefused(() => handler.get(undefined as never), 'invalid_query', 'id', /must be a string/)
    await expectRefused(() => handler.getMany([7] as never), 'invalid_query', undefined, /must be a string/)
    await expectRefused(() => handler.getMany('a' as never), 'invalid_query', undefined, /array/)
  })
})
