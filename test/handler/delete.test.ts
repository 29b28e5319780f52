import { describe, expect, test } from 'vitest'
import { idsOf, times, useStores } from '../support/store.js'
import { users } from './users.js'

const { open, expectRefused } = useStores()

async function withTen() {
  const opened = await open(users)
  await opened.handler.insertMany(
    times(10, (i) => ({
      id: String(i),
      name: `n${i}`,
      email: `n${i}@example.com`,
      age: 100 - i,
      role: i % 2 ? 'admin' : 'member',
      tags: ['all', `t${i}`],
    })),
  )
  return { ...opened, left: async () => idsOf(await opened.handler.find()).join('') }
}

describe('delete', () => {
  test('removes the item from every index, and is not_found the second time', async () => {
    const { handler, left } = await withTen()
    expect(await handler.delete('3')).toBeUndefined()
    expect(await left()).toBe('012456789')
    expect([await handler.count({ role: 'admin' }), await handler.count({ tags: 'all' })]).toEqual([4, 9])
    await expectRefused(() => handler.delete('3'), 'not_found')
  })

  test('of every item leaves only the definition', async () => {
    const { handler, stored } = await withTen()
    for (let i = 0; i < 10; i++) await handler.delete(String(i))
    expect(await stored.kinds()).toEqual(['definitions'])
  })

  test('an ETag does not carry over to a new item with the same id', async () => {
    const { handler } = await open(users)
    const first = await handler.insert({ id: 'a', name: 'x' })
    await handler.delete('a')
    await handler.insert({ id: 'a', name: 'x' })
    await expectRefused(() => handler.delete('a', { ifMatch: first._etag }), 'etag_mismatch')
  })
})

describe('clear', () => {
  test.each([
    [{ filter: { role: 'admin' } }, '02468'],
    [{ filter: { name: { $regex: '[1-3]$' } } }, '0456789'],
    [{ filter: { age: 1 } }, '0123456789'],
    [{ filter: { tags: { $in: [] } } }, '0123456789'],
    [{ filter: {}, limit: 0 }, '0123456789'],
    [{ filter: {}, limit: 3 }, '3456789'],
    [{ filter: {}, sort: 'age', offset: 3 }, '789'],
    [{ filter: { role: 'admin' }, sort: 'age', offset: 1, limit: 2 }, '01234689'],
  ] as const)('%j leaves %s', async (query, expected) => {
    const { handler, left } = await withTen()
    expect(await handler.clear(query)).toBe(10 - expected.length)
    expect(await left()).toBe(expected)
  })

  test('an empty filter deletes everything and leaves only the definition', async () => {
    const { handler, stored } = await withTen()
    expect(await handler.clear({ filter: {} })).toBe(10)
    expect(await stored.kinds()).toEqual(['definitions'])
  })

  test('two at once count each item once', async () => {
    const { handler, reopen, left } = await withTen()
    const other = await reopen()
    const [a, b] = await Promise.all([handler.clear({ filter: {} }), other.clear({ filter: {} })])
    expect([a + b, await left()]).toEqual([10, ''])
  })

  test('spares an item that stops matching meanwhile', async () => {
    const { handler, reopen } = await withTen()
    const other = await reopen()
    const rescues = ['1', '3', '5', '7', '9'].map((id) => other.update(id, { role: 'member' }))
    const [results, cleared] = await Promise.all([
      Promise.allSettled(rescues),
      handler.clear({ filter: { role: 'admin' } }),
    ])
    const rescued = results.filter((result) => result.status === 'fulfilled').length
    expect([cleared, await handler.count()]).toEqual([5 - rescued, 5 + rescued])
  })

  test.each<[unknown, string | undefined]>([
    [undefined, undefined],
    [{}, 'filter'],
    [{ filter: undefined }, 'filter'],
    [{ filter: null }, 'filter'],
    [{ filter: [] }, 'filter'],
    [{ filtre: { age: 1 } }, undefined],
    [{ filter: {}, limt: 1 }, 'limt'],
    [{ filter: {}, limit: null }, 'limit'],
    [{ filter: { rol: 'admin' } }, 'rol'],
    [{ filter: { role: undefined } }, 'role'],
    [{ filter: { age: { $lt: undefined } } }, 'age'],
    [{ filter: { age: {} } }, 'age'],
    [{ filter: { $and: [] } }, '$and'],
  ])('%o is refused and deletes nothing', async (query, path) => {
    const { handler } = await withTen()
    await expectRefused(() => handler.clear(query as never), 'invalid_query', path)
  })
})

test('ids that hold separators are items of their own', async () => {
  const { handler, stored } = await open(users)
  const ids = [
    'a',
    'a:b',
    '{x}',
    '*',
    'a/b',
    'a%2Fb',
    'a\tb',
    'a\nb',
    'a\0',
    '"',
    '\\',
    ' ',
    '__proto__',
    '😀',
  ]
  const items = await handler.insertMany(ids.map((id) => ({ id, name: 'same', age: 1, tags: [id] })))
  expect(await handler.getMany(ids)).toEqual(items)
  const sorted = ids.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
  for (const sort of ['id', 'name', 'age', 'age,name'] as const)
    expect(idsOf(await handler.find({ sort }))).toEqual(sorted)
  for (const id of ids) {
    expect(idsOf(await handler.find({ filter: { id, tags: id } }))).toEqual([id])
    expect((await handler.update(id, { name: id })).id).toBe(id)
    await handler.delete(id)
  }
  expect(await stored.kinds()).toEqual(['definitions'])
})
