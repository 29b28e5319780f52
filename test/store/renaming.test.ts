import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { read } from '../support/checkout.js'
import { useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { catchWarnings } from '../support/warnings.js'

const { redis, open } = useSpaces()
const CODE = 'REDIS_RESOURCES_POSSIBLE_RENAME'

const products = (shape, options = {}) => [
  defineResource({ name: 'products', schema: z.object({ name: z.string(), ...shape }), ...options }),
]
const count = z.int().default(0)

describe("the manual's script", () => {
  const [, script] = /## Renaming a field.*?```ts\n(.*?)```/s.exec(
    read('docs/topics/changing-definitions.md'),
  )
  const run = (namespace) =>
    new Function('z', 'defineResource', 'openStore', `return (async () => {${script}})()`)(
      z,
      defineResource,
      (options) => openStore({ ...options, redis: redis.target(), namespace }),
    )

  /** `qty` came after the resource, so processes that lack it give its default. */
  async function openOld() {
    const old = await (await open(products({}))).reopen(products({ qty: count }, { sortable: ['qty'] }))
    await old.products.insert({ id: 'a', name: 'nail', qty: 42 })
    return old
  }

  it('keeps the values, without a warning, and can run again later', async () => {
    const warnings = catchWarnings(CODE)
    const old = await openOld()
    await run(old.namespace)
    const next = await old.reopen(products({ stock: count }))
    await next.products.insert({ id: 'b', name: 'screw', stock: 7 })
    await run(old.namespace)
    expect((await next.products.find()).items).toMatchObject([{ stock: 42 }, { stock: 7 }])
    expect(await old.stored.fields('products', 'a')).not.toHaveProperty('qty')
    expect(warnings()).toEqual([])
    await next.expectSound()
  })

  it('recovers the values after the default came too early', async () => {
    const warnings = catchWarnings(CODE)
    const old = await openOld()
    const next = await old.reopen(products({ stock: count }))
    expect([(await next.products.get('a')).stock, warnings().length]).toEqual([0, 1])
    await run(old.namespace)
    expect((await next.products.get('a')).stock).toBe(42)
  })
})

const within = (shape) => ({ at: z.object(shape) })
const listed = (shape) => ({ at: z.array(z.object(shape)) })
const option = (shape) => ({
  at: z.discriminatedUnion('k', [
    z.object({ k: z.literal('a'), ...shape }),
    z.object({ k: z.literal('b'), qty: z.int() }),
  ]),
})
const loose = (shape) => ({ at: z.looseObject(shape) })

it.each([
  ['qty', 'stock', { qty: count }, { stock: count }, { qty: 42 }],
  ['qty', 'stock', { qty: z.int() }, { stock: count }, { qty: 42 }],
  ['at.qty', 'at.stock', within({ qty: z.int() }), within({ stock: count }), { at: { qty: 42 } }],
  ['at.qty', 'at.stock', listed({ qty: count }), listed({ stock: count }), { at: [{ qty: 42 }] }],
  ['at.qty', 'at.stock', option({ qty: count }), option({ stock: count }), { at: { k: 'a', qty: 42 } }],
  ['at.qty', 'at.stock', loose({ qty: count }), loose({ stock: count }), { at: { qty: 42, any: 1 } }],
  ['qty', 'at.stock', { qty: z.int(), ...within({}) }, within({ stock: count }), { qty: 42, at: {} }],
])('warns once when %s leaves as %s joins (%#)', async (left, joined, before, after, item) => {
  const warnings = catchWarnings(CODE)
  const old = await open(products(before, { partitions: 2 }))
  await old.products.insertMany(
    times(20, () => ({ name: 'nail', ...item })),
    { atomic: false },
  )
  for (let i = 0; i < 2; i++) await old.reopen(products(after, { partitions: 2 }))
  expect(warnings()).toEqual([
    expect.stringMatching(`^products: stored items hold ${left}, which.* default of ${joined}\\.`),
  ])
})

it('finds the old name in the one item that has it', async () => {
  const warnings = catchWarnings(CODE)
  const old = await open(products({ qty: z.int().optional() }))
  await old.products.insertMany(
    times(700, (i) => ({ id: idAt(i), name: 'nail', qty: i === 678 ? 42 : undefined })),
  )
  await old.reopen(products({ stock: count }))
  expect(warnings()).toHaveLength(1)
})

it.each([
  ['only joins', { qty: count, stock: count, tags: z.record(z.string(), z.int()) }],
  ['only leaves', { tags: z.record(z.string(), z.int()) }],
  ['joins without a default', { stock: z.int().optional(), tags: z.record(z.string(), z.int()) }],
])('does not warn of a field that %s', async (_, after) => {
  const warnings = catchWarnings(CODE)
  const old = await open(products({ qty: count, tags: z.record(z.string(), z.int()) }))
  await old.products.insert({ name: 'nail', qty: 42, tags: { any: 1 } })
  await old.reopen(products(after))
  expect(warnings()).toEqual([])
})
