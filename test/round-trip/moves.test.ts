import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { useSpaces } from '../support/space.js'
import { everywhereIn } from './routes.js'
import { cents, expectRefusal, things } from './things.js'

const { open } = useSpaces()
const expectEverywhere = everywhereIn(open)

describe('the elements of an array', () => {
  const shape = { lines: z.array(z.object({ sku: z.string().optional(), count: z.int(), price: cents })) }
  const lines = [10, 20, 30].map((price) => ({ count: 1, price }))
  const named = lines.map((line, i) => ({ ...line, sku: 'ABC'[i] }))
  const edited =
    (edit) =>
    ({ lines: [a, b, c], ...item }) => ({ ...item, lines: edit(a, b, c) })
  const line = (sku, count, price) => ({ sku, count, price })

  test.each([
    [
      'one goes and the next changes',
      (_, b, c) => [{ ...b, count: 2 }, c],
      [line('B', 2, 2000), line('C', 1, 3000)],
    ],
    [
      'two swap and both change',
      (a, b) => [b, a].map((l) => ({ ...l, count: 2 })),
      [line('B', 2, 2000), line('A', 2, 1000)],
    ],
    [
      'one is put in front',
      (a) => [line('D', 1, 5), { ...a, count: 2 }],
      [line('D', 1, 500), line('A', 2, 1000)],
    ],
    [
      "one gets input that equals another's output",
      (a, b, c) => [a, { ...b, price: 1000 }, c],
      [line('A', 1, 1000), line('B', 1, 100_000), line('C', 1, 3000)],
    ],
  ])('are traced when %s', (_, edit, result) =>
    expectEverywhere(shape, { lines: named }, edited(edit), { lines: result }),
  )

  test.each([
    ['nothing identifies a shifted one', lines, (_, b, c) => [{ ...b, count: 2 }, c], 'lines.0.price'],
    [
      'a new one has the output of another',
      named,
      (a, b, c) => [a, b, c, { ...b, sku: 'D' }],
      'lines.3.price',
    ],
    [
      'a new one has the output of one that went',
      named,
      (a, b, c) => [b, c, { ...a, sku: 'D' }],
      'lines.2.price',
    ],
  ])('are refused when %s', (_, input, edit, path) =>
    expectEverywhere(shape, { lines: input }, edited(edit), { refused: [path] }),
  )

  test('are refused in plain input that repeats the stored ones', async () => {
    const { things: handler } = await open([things(shape)])
    const order = await handler.insert({ id: 'a', lines: named.slice(0, 1) })
    const longer = { lines: [...order.lines, line('D', 1, 5)] }
    await expectRefusal(handler.update('a', longer), 'lines.0.price', /with a function/)
    await expectRefusal(handler.replace('a', longer), 'lines.0.price', /with a function/)
    const recounted = { lines: order.lines.map((stored) => ({ ...stored, count: 2 })) }
    await expectRefusal(handler.update('a', recounted), 'lines.0.price', /with a function/)
    const grown = await handler.update('a', (now) => ({ lines: [...now.lines, line('D', 1, 5)] }))
    expect(grown.lines).toEqual([line('A', 1, 1000), line('D', 1, 500)])
  })

  test('keep the types that no schema describes, wherever they move', () =>
    expectEverywhere(
      { log: z.array(z.object({ n: z.int(), at: z.any() })) },
      { log: [1, 2].map((n) => ({ n, at: new Date(n) })) },
      (item) => ({ ...item, log: [{ ...item.log[1], n: 3 }] }),
      { log: [{ n: 3, at: new Date(2) }] },
    ))
})

describe('a value that moves within the item', () => {
  const line = z.object({ sku: z.string(), price: cents })
  const cart = [{ sku: 'A', price: 19.99 }]
  const save = (item) => ({ ...item, cart: [], saved: item.cart })

  test('is kept as an element of another array of the same schema', () =>
    expectEverywhere({ cart: z.array(line), saved: z.array(line).optional() }, { cart }, save, {
      cart: [],
      saved: [{ sku: 'A', price: 1999 }],
    }))

  test.each([
    [{ cart: z.array(line), saved: z.array(line.extend({})) }, { cart, saved: [] }, save, ['saved.0.price']],
    [
      { pair: z.tuple([cents, cents]) },
      { pair: [1, 2] },
      (item) => ({ ...item, pair: item.pair.toReversed() }),
      ['pair.0', 'pair.1'],
    ],
    [
      { price: cents, was: cents },
      { price: 1, was: 2 },
      (item) => ({ ...item, price: 7, was: item.price }),
      ['was'],
    ],
  ])('is refused anywhere else: %#', (shape, input, edit, refused) =>
    expectEverywhere(shape, input, edit, { refused }),
  )

  test('is not confused with a number that no transform made', () =>
    expectEverywhere(
      { price: cents, n: z.int() },
      { price: 1, n: 5 },
      (item) => ({ ...item, price: 5, n: 6 }),
      { price: 500, n: 6 },
    ))
})

test('a renamed entry of a record is refused', () =>
  expectEverywhere(
    { prices: z.record(z.string(), cents) },
    { prices: { small: 1 } },
    (item) => ({ ...item, prices: { tiny: item.prices.small } }),
    { refused: ['prices.tiny'] },
  ))
