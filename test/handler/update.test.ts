import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Patch } from '../../src/index.js'
import { times, useStores } from '../support/store.js'
import { users } from './users.js'

const { open, expectRefused } = useStores()

async function withAda() {
  const opened = await open(users)
  const address = { city: 'London', zip: 'W1' }
  const ada = await opened.handler.insert({
    id: 'ada',
    name: 'Ada',
    age: 36,
    role: 'admin',
    address,
    tags: ['a'],
  })
  return { ...opened, ada }
}

describe('a patch', () => {
  test('changes the given fields, and does not reset defaults', async () => {
    const { handler, ada } = await withAda()
    const item = await handler.update('ada', { name: 'Eve', age: undefined, role: undefined })
    expect(item).toStrictEqual({ ...ada, name: 'Eve', updated: item.updated, _etag: item._etag })
    expect(item.updated.getTime()).toBeGreaterThanOrEqual(ada.updated.getTime())
    expect(await handler.get('ada')).toStrictEqual(item)
  })

  test('replaces a nested object whole', async () => {
    const { handler } = await withAda()
    expect((await handler.update('ada', { address: { city: 'Oslo' } })).address).toEqual({ city: 'Oslo' })
  })

  test('gives a new ETag even when nothing changes', async () => {
    const { handler, ada } = await withAda()
    const items = [ada, await handler.update('ada', {}), await handler.update('ada', { name: 'Ada' })]
    expect(new Set(items.map((item) => item._etag)).size).toBe(3)
  })

  test('may be an item that was read', async () => {
    const { handler, ada } = await withAda()
    const given = { ...ada, name: 'Eve', created: new Date(0) }
    expect(await handler.update('ada', given)).toMatchObject({ name: 'Eve', created: ada.created })
  })

  test('of an absent item is not_found', async () => {
    const { handler } = await withAda()
    await expectRefused(() => handler.update('eve', { name: 'Eve' }), 'not_found', undefined, /eve/)
    await expectRefused(() => handler.update('', { name: 'Eve' }), 'not_found')
  })

  test.each<[unknown, string, RegExp]>([
    [{ age: 'old' }, 'age', /expected number/],
    [{ name: null }, 'name', /expected string/],
    [{ address: {} }, 'address.city', /expected string/],
    [{ nane: 'x' }, 'nane', /did you mean "name"/],
    [{ 'address.city': 'x' }, 'address.city', /give the whole field/],
    [{ $set: { name: 'x' } }, '$set', /give the fields themselves/],
    [{ id: 'eve' }, 'id', /cannot change/],
    [{ $unset: 'age' }, '$unset', /array of paths/],
    [{ $unset: ['name'] }, 'name', /is required/],
    [{ $unset: ['address.city'] }, 'address.city', /is required/],
    [{ $unset: ['created'] }, 'created', /set by the store/],
    [{ $unset: ['aeg'] }, 'aeg', /not in the schema/],
    [{ $inc: { age: '1' } }, 'age', /takes a number/],
    [{ $inc: { age: Number.NaN } }, 'age', /takes a number/],
    [{ $inc: { age: 0.5 } }, 'age', /expected int/],
    [{ $inc: { age: -37 } }, 'age', />=0/],
    [{ $inc: { name: 1 } }, 'name', /cannot add a number to a string/],
    [{ age: 1, $inc: { age: 1 } }, 'age', /changed twice/],
    [{ address: { city: 'x' }, $unset: ['address.zip'] }, 'address.zip', /changed twice/],
    [null, '', /plain object/],
  ])('%j is refused', async (patch, path, remedy) => {
    const { handler } = await withAda()
    await expectRefused(() => handler.update('ada', patch as never), 'invalid_item', path, remedy)
  })

  test('an unknown option is refused', async () => {
    const { handler } = await withAda()
    await expect(handler.update('ada', { age: 1 }, { ifmatch: 'x' } as never)).rejects.toThrow(/"ifMatch"/)
  })
})

describe('$unset and $inc', () => {
  test('$unset removes a field, and a field with a default returns to it', async () => {
    const { handler } = await withAda()
    const item = await handler.update('ada', { $unset: ['age', 'address.zip', 'role', 'email'] })
    expect(item).not.toHaveProperty('age')
    expect(item.address).toStrictEqual({ city: 'London' })
    expect(item.role).toBe('member')
    expect(await handler.get('ada')).toStrictEqual(item)
  })

  test('$inc adds, and counts a missing value as 0', async () => {
    const { handler } = await withAda()
    expect(await handler.update('ada', { name: 'Eve', $inc: { age: -6 } })).toMatchObject({
      name: 'Eve',
      age: 30,
    })
    expect(await handler.count({ age: 30 })).toBe(1)
    await handler.update('ada', { $unset: ['age'] })
    expect((await handler.update('ada', { $inc: { age: 2 } })).age).toBe(2)
  })
})

describe('the old value matches nothing after', () => {
  test.each<[string, Patch<typeof users>]>([
    ['a change', { age: 37, role: 'member', address: { city: 'Oslo' }, tags: ['b'] }],
    ['null', { age: null, role: 'member', address: { city: '' }, tags: [] }],
    ['$unset', { $unset: ['age', 'role', 'address', 'tags'] }],
  ])('%s', async (_, patch) => {
    const { handler } = await withAda()
    const item = await handler.update('ada', patch)
    const old = [{ age: 36 }, { role: 'admin' }, { 'address.city': 'London' }, { tags: 'a' }] as const
    for (const filter of old)
      expect(await handler.find({ filter, total: true })).toMatchObject({ items: [], total: 0 })
    expect((await handler.find({ filter: { role: 'admin' }, sort: 'age' })).items).toEqual([])
    expect((await handler.find({ filter: { role: 'member' }, sort: 'age' })).items).toEqual([item])
    expect((await handler.find({ filter: { updated: item.updated }, sort: 'updated' })).items).toEqual([item])
  })
})

describe('a function', () => {
  test('gets the current item and gives a patch', async () => {
    const { handler, ada } = await withAda()
    const item = await handler.update('ada', (current) => {
      expect(current).toStrictEqual(ada)
      return { tags: [...current.tags, 'b'], $inc: { age: 1 } }
    })
    expect(item).toMatchObject({ tags: ['a', 'b'], age: 37 })
  })

  test('that changes its argument leaves the indices right', async () => {
    const { handler } = await withAda()
    const item = await handler.update('ada', (current) => {
      current.tags[0] = 'b'
      current.name = 'Not in the patch'
      return { tags: current.tags }
    })
    expect(item).toMatchObject({ name: 'Ada', tags: ['b'] })
    expect([await handler.count({ tags: 'a' }), await handler.count({ tags: 'b', name: 'Ada' })]).toEqual([
      0, 1,
    ])
  })

  test('that throws writes nothing, and later updates go on', async () => {
    const { handler, ada } = await withAda()
    const failure = new Error('no')
    const fail = () => {
      throw failure
    }
    await expect(handler.update('ada', fail)).rejects.toBe(failure)
    expect(await handler.get('ada')).toEqual(ada)
    expect((await handler.update('ada', { age: 1 })).age).toBe(1)
  })

  test('runs again when the item changes under it', async () => {
    const { handler, reopen } = await withAda()
    const other = await reopen()
    const seen: unknown[] = []
    const item = await handler.update('ada', async ({ age }) => {
      if (seen.push(age) === 1) await other.update('ada', { age: 50 })
      return { name: `aged ${age}` }
    })
    expect(seen).toEqual([36, 50])
    expect(item).toMatchObject({ name: 'aged 50', age: 50 })
  })

  test('does not bring back an item deleted under it', async () => {
    const { handler, reopen, stored } = await withAda()
    const other = await reopen()
    const update = handler.update('ada', () => other.delete('ada').then(() => ({ age: 1 })))
    await expect(update).rejects.toMatchObject({ code: 'not_found' })
    expect(await stored.kinds()).toEqual(['definitions'])
  })
})

describe('concurrent updates from two stores', () => {
  test('neither fail nor lose each other', async () => {
    const { handler, reopen } = await withAda()
    const updates = [handler, await reopen()].flatMap((writer, w) => [
      ...times(40, () => writer.update('ada', { $inc: { age: 1 } })),
      ...times(20, (i) => writer.update('ada', ({ tags }) => ({ tags: [...tags, `${w}-${i}`] }))),
      writer.update('ada', w === 0 ? { name: 'Eve' } : { role: 'member' }),
    ])
    await Promise.all(updates)
    const item = await handler.findOne({ filter: { age: 116, name: 'Eve', role: 'member' } })
    expect(new Set(item?.tags).size).toBe(41)
    expect(await handler.count({ age: { $lt: 116 } })).toBe(0)
  })

  test('cannot together break a rule that each keeps alone', async () => {
    const schema = z.object({ low: z.int(), high: z.int() }).refine(({ low, high }) => low < high)
    const { handler, reopen } = await open(defineResource({ name: 'r', schema }))
    const other = await reopen()
    await handler.insert({ id: 'a', low: 0, high: 10 })
    const results = await Promise.allSettled([
      handler.update('a', { low: 7 }),
      other.update('a', { high: 3 }),
    ])
    expect(results.map((result) => result.status).sort()).toEqual(['fulfilled', 'rejected'])
  })

  test('with one ifMatch: exactly one wins', async () => {
    const { handler, reopen, ada } = await withAda()
    const other = await reopen()
    const results = await Promise.allSettled(
      times(20, (age) => (age % 2 ? handler : other).update('ada', { age }, { ifMatch: ada._etag })),
    )
    const codes = results.flatMap((result) => (result.status === 'rejected' ? result.reason.code : []))
    expect(codes).toEqual(times(19, () => 'etag_mismatch'))
  })
})

test('a stale ifMatch refuses update, replace and delete, and the current one admits them', async () => {
  const { handler, ada } = await withAda()
  const second = await handler.update('ada', { age: 1 }, { ifMatch: ada._etag })
  for (const ifMatch of [ada._etag, '']) {
    await expectRefused(() => handler.update('ada', { age: 2 }, { ifMatch }), 'etag_mismatch')
    await expectRefused(() => handler.replace('ada', { name: 'x' }, { ifMatch }), 'etag_mismatch')
    await expectRefused(() => handler.delete('ada', { ifMatch }), 'etag_mismatch')
  }
  const third = await handler.replace('ada', { name: 'x' }, { ifMatch: second._etag })
  await handler.delete('ada', { ifMatch: third._etag })
  expect(await handler.get('ada')).toBeNull()
})
