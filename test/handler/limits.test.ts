/** Each limit admits what is at it, and refuses what is over it before anything is written. */
import { expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Filter } from '../../src/index.js'
import { LIMITS } from '../../src/limits.js'
import { idAt, times, useStores } from '../support/store.js'

const { open, expectRefused } = useStores()

const things = defineResource({
  name: 'things',
  schema: z
    .object({
      any: z.unknown(),
      text: z.string(),
      more: z.string(),
      key: z.string(),
      n: z.int(),
      tags: z.array(z.string()),
    })
    .partial(),
  filterable: ['key', 'n', 'tags'],
})

const naming = (limit: number) => new RegExp(`${limit}|${limit.toLocaleString('en')}|${limit / 2 ** 20} Mi?B`)

test('the bytes of an id', async () => {
  const { handler } = await open(things)
  const id = 'é'.repeat(LIMITS.idBytes / 2)
  await handler.insert({ id })
  expect((await handler.get(id))?.id).toBe(id)
  await expectRefused(() => handler.insert({ id: `${id}x` }), 'invalid_item', 'id', naming(LIMITS.idBytes))
})

test('the bytes of an item, also when a patch adds the last of them', async () => {
  const { handler } = await open(things)
  const text = 'é'.repeat(LIMITS.itemBytes / 2 - 500)
  const more = 'x'.repeat(2000)
  const { id } = await handler.insert({ text })
  await expectRefused(
    () => handler.insert({ text, more }),
    'limit_exceeded',
    undefined,
    naming(LIMITS.itemBytes),
  )
  await expectRefused(
    () => handler.update(id, { more }),
    'limit_exceeded',
    undefined,
    naming(LIMITS.itemBytes),
  )
})

test('the depth of an item', async () => {
  const { handler } = await open(things)
  const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)])
  const { id, any } = await handler.insert({ any: nested(LIMITS.itemDepth) })
  expect((await handler.get(id))?.any).toEqual(any)
  const circular: unknown[] = []
  circular.push(circular)
  for (const any of [nested(LIMITS.itemDepth + 1), circular]) {
    await expectRefused(() => handler.insert({ any }), 'limit_exceeded', 'any', naming(LIMITS.itemDepth))
  }
})

test('the length of an indexed string', async () => {
  const { handler } = await open(things)
  const key = 'x'.repeat(LIMITS.indexedStringLength)
  await handler.insert({ key })
  expect([await handler.count({ key }), await handler.count({ key: `${key}x` })]).toEqual([1, 0])
  await expectRefused(
    () => handler.insert({ key: `${key}x` }),
    'limit_exceeded',
    'key',
    naming(LIMITS.indexedStringLength),
  )
})

test('the index entries of an item', async () => {
  const { handler, stored } = await open(things)
  const { id } = await handler.insert({ tags: times(LIMITS.entriesPerItem - 10, idAt) })
  expect(await handler.count({ tags: idAt(9000) })).toBe(1)
  const tags = times(LIMITS.entriesPerItem + 1, idAt)
  await expectRefused(
    () => handler.update(id, { tags }),
    'limit_exceeded',
    undefined,
    naming(LIMITS.entriesPerItem),
  )
  await handler.delete(id)
  expect(await stored.kinds()).toEqual(['definitions'])
})

test('the items of a batch', async () => {
  const { handler } = await open(things)
  const insert = (count: number) => handler.insertMany(times(count, (n) => ({ n })))
  expect(await insert(LIMITS.batchItems)).toHaveLength(LIMITS.batchItems)
  await expectRefused(
    () => insert(LIMITS.batchItems + 1),
    'limit_exceeded',
    undefined,
    naming(LIMITS.batchItems),
  )
})

test('the bytes of a batch', async () => {
  const { handler } = await open(things)
  const text = 'x'.repeat(LIMITS.batchBytes / 16)
  const insert = () => handler.insertMany(times(17, () => ({ text })))
  await expectRefused(insert, 'limit_exceeded', undefined, naming(LIMITS.batchBytes))
})

test('the items of a page, and of getMany', async () => {
  const { handler } = await open(things)
  const getMany = (count: number) => handler.getMany(times(count, idAt))
  expect(await getMany(LIMITS.pageItems)).toHaveLength(LIMITS.pageItems)
  await expectRefused(() => getMany(LIMITS.pageItems + 1), 'limit_exceeded', 'ids', naming(LIMITS.pageItems))
  expect((await handler.find({ limit: LIMITS.pageItems })).items).toEqual([])
  await expectRefused(
    () => handler.find({ limit: LIMITS.pageItems + 1 }),
    'invalid_query',
    'limit',
    naming(LIMITS.pageItems),
  )
})

type Where = Filter<typeof things>
const nestedFilter = (depth: number): Where =>
  depth === 0
    ? { n: 1 }
    : { [depth % 2 ? '$or' : '$and']: [{ key: depth % 2 ? 'other' : 'a' }, nestedFilter(depth - 1)] }

test.each<[keyof typeof LIMITS, (size: number) => Where]>([
  ['filterDepth', nestedFilter],
  ['filterConditions', (size) => ({ $or: times(size, (n) => ({ n: { $gte: n } })) })],
  ['filterValues', (size) => ({ n: { $in: times(size, (n) => n) } })],
  ['regexLength', (size) => ({ key: { $regex: `[${'a'.repeat(size - 2)}]` } })],
])('%s', async (name, filterOf) => {
  const { handler } = await open(things)
  await handler.insertMany([{ n: 1, key: 'a' }, {}])
  expect(await handler.count(filterOf(LIMITS[name]))).toBe(1)
  const clear = () => handler.clear({ filter: filterOf(LIMITS[name] + 1) })
  await expectRefused(clear, 'limit_exceeded', undefined, naming(LIMITS[name]))
})

test('the compiled size of a pattern', async () => {
  const { handler } = await open(things)
  const count = (repeats: number) => handler.count({ key: { $regex: 'a{1000}'.repeat(repeats) } })
  expect(await count(LIMITS.regexProgramSize / 1000 - 1)).toBe(0)
  await expectRefused(
    () => count(LIMITS.regexProgramSize / 1000 + 1),
    'limit_exceeded',
    'key',
    naming(LIMITS.regexProgramSize),
  )
})
