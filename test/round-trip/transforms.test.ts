import { adminRouter } from 'redis-resources/admin'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { clientOf, expectIssue, JSON_PATCH } from '../rest/api.js'
import { useSpaces } from '../support/space.js'
import { content, routesOf } from './routes.js'
import { cents, expectRefusal, money, things } from './things.js'

const { open } = useSpaces()

/** Stores `input` afresh for each route, and gives the item after the edit, or the path of its refusal. */
async function outcomesOf(shape, input, edit) {
  const space = await open([things(shape)])
  const outcomes = []
  for (const [route, writeBack] of Object.entries(routesOf(space.store))) {
    const stored = await space.things.replace('a', input, { upsert: true })
    const error = await writeBack(edit).then(
      () => undefined,
      (failure) => failure,
    )
    const { id, created, ...after } = content(await space.things.get('a'))
    if (error) expect({ id, created, ...after }, route).toEqual(content(stored))
    outcomes.push([route, error ? { refused: Object.keys(error.issues ?? {}) } : after])
  }
  return outcomes
}

async function expectEverywhere(shape, input, edit, outcome) {
  const outcomes = await outcomesOf(shape, input, edit)
  expect(outcomes).toEqual(outcomes.map(([route]) => [route, outcome]))
}

describe('an item that is passed back', () => {
  const shape = { name: z.string(), price: cents, fee: money, box: z.object({ price: cents, n: z.int() }) }
  const input = { name: 'a', price: 19.99, fee: '1.50', box: { price: 2, n: 1 } }

  test('keeps its outputs beside a change', () =>
    expectEverywhere(shape, input, (item) => ({ ...item, name: 'b', box: { ...item.box, n: 2 } }), {
      name: 'b',
      price: 1999,
      fee: 150,
      box: { price: 200, n: 2 },
    }))

  test('has its changed values parsed as input', () =>
    expectEverywhere(shape, input, (item) => ({ ...item, price: 25, fee: '2.00' }), {
      name: 'a',
      price: 2500,
      fee: 200,
      box: { price: 200, n: 1 },
    }))

  test('is told from input that happens to equal the stored value', async () => {
    const space = await open([things(shape)])
    await space.things.insert({ ...input, id: 'a' })
    expect((await space.things.update('a', { price: 1999 })).price).toBe(199_900)
    const foreign = { ...input, price: 199_900, created: new Date(0), _etag: '"0000-0000"' }
    expect((await space.things.replace('a', foreign)).price).toBe(19_990_000)
  })

  test("may give a codec's output from code, within the rules of its input", async () => {
    const space = await open([things(shape)])
    const item = await space.things.insert({ ...input, id: 'a' })
    expect((await space.things.replace('a', { ...item, fee: item.fee - 50 })).fee).toBe(100)
    await expectRefusal(
      space.things.update('a', (now) => ({ fee: now.fee - 500 })),
      'fee',
      /string/,
    )
  })

  test('keeps its deadline and its index entries, and loses a field that it leaves out', async () => {
    const space = await open([
      things(
        { price: cents, note: z.string().optional() },
        { filterable: ['price', 'note'], unique: ['note'] },
      ),
    ])
    const { note, ...item } = await space.things.insert({ id: 'a', price: 1, note: 'x' }, { ttl: 1000 })
    expect(await space.things.replace('a', item)).toEqual(await space.things.get('a'))
    expect([await space.things.count({ price: 100 }), await space.things.count({ note })]).toEqual([1, 0])
    expect(await space.keys()).toContain('things:expiry')
    await space.expectSound()
  })
})

describe('an outdated copy', () => {
  const shape = { note: z.string(), email: z.string().toLowerCase(), price: cents, fee: money }

  async function outdated() {
    const space = await open([things(shape)])
    const copy = await space.things.insert({ id: 'a', note: 'a', email: 'a@x', price: 19.99, fee: '1.50' })
    await space.things.update('a', { price: 25 })
    return { ...space, copy }
  }

  test('is refused where its value may be an earlier output', async () => {
    const { store, copy, things: handler } = await outdated()
    for (const [route, writeBack] of Object.entries(routesOf(store))) {
      if (/system fields|admin|ifMatch/.test(route)) continue
      await expectRefusal(
        writeBack(() => copy),
        'price',
        /read the item again/,
        route,
      )
    }
    await expect(handler.migrate(() => copy)).rejects.toMatchObject({
      issues: { price: [expect.any(String)] },
    })
    expect((await handler.get('a')).price).toBe(2500)
  })

  test('is written where each value can be only one thing', async () => {
    const { copy, things: handler } = await outdated()
    await handler.update('a', { fee: '9.00' })
    const written = await handler.replace('a', { ...copy, note: 'b', email: 'B@X', price: 2500 })
    expect(written).toMatchObject({ note: 'b', email: 'b@x', price: 2500, fee: 150 })
  })

  test('can be sent twice, as when its answer was lost', async () => {
    const { copy, things: handler } = await outdated()
    expect((await handler.replace('a', { ...copy, price: 25 })).price).toBe(2500)
  })
})

describe('a copy of an item that is not stored', () => {
  test('is refused where the schema would transform it again', async () => {
    const { store, things: handler } = await open([things({ price: cents })])
    const { id, ...copy } = await handler.insert({ id: 'a', price: 19.99 })
    await expectRefusal(handler.insert(copy), 'price', /without _etag/)
    await expectRefusal(handler.insertMany([copy]), '0.price', /without _etag/)
    await expectRefusal(handler.replace('b', copy, { upsert: true }), 'price', /without _etag/)
    await expectRefusal(
      store.transaction((tx) => tx.handler('things').insert(copy)),
      'price',
      /without _etag/,
    )
    expectIssue(
      await clientOf(adminRouter(store, { authorize: () => true }))('POST', '/api/things', copy),
      'price',
    )
    expect(await handler.count()).toBe(1)
  })

  test('is stored where its values can be only one thing', async () => {
    const shape = { name: z.string().trim(), lines: z.array(z.object({ fee: money })) }
    const { things: handler } = await open([things(shape)])
    const item = await handler.insert({ id: 'a', name: 'a', lines: [{ fee: '1.50' }] })
    await handler.delete('a')
    expect(await handler.insert(item)).toMatchObject({ id: 'a', name: 'a', lines: [{ fee: 150 }] })
  })
})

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

test('plain input that is spread from a stored object is refused', async () => {
  const { things: handler } = await open([things({ box: z.object({ price: cents, n: z.int() }) })])
  const { box } = await handler.insert({ id: 'a', box: { price: 5, n: 1 } })
  await expectRefusal(handler.update('a', { box: { ...box, n: 2 } }), 'box.price', /with a function/)
  expect((await handler.update('a', { box: { price: 5, n: 2 } })).box).toEqual({ price: 500, n: 2 })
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

test('the stored keys of a record are not transformed again', () =>
  expectEverywhere(
    {
      headers: z.record(
        z.string().transform((key) => `x-${key}`),
        z.int(),
      ),
    },
    { headers: { a: 1 } },
    (item) => ({ ...item, headers: { 'x-a': 2, b: 3 } }),
    { headers: { 'x-a': 2, 'x-b': 3 } },
  ))

test('a loose record passes on a key that is not its own', () =>
  expectEverywhere(
    { map: z.looseRecord(z.string().regex(/^a/), z.int()) },
    { map: { a: 1 } },
    (item) => ({ ...item, map: { ...item.map, y: 't' } }),
    { map: { a: 1, y: 't' } },
  ))

test('migrate validates the unchanged values of a field that it changes', async () => {
  const shape = (n) => ({ box: z.object({ price: cents, note: z.string(), n }) })
  const old = await open([things(shape(z.string()))])
  await old.things.insert({ id: 'a', box: { price: 1, note: 'a', n: '5' } })
  const edit = (item) => ({ box: { ...item.box, note: 'b' } })
  await expectRefusal((await old.reopen([things(shape(z.int()))])).things.migrate(edit), 'box.n', /number/)
  await (await old.reopen([things(shape(z.coerce.number()))])).things.migrate(edit)
  expect((await old.things.get('a')).box).toEqual({ price: 100, note: 'b', n: 5 })
})

test('a renamed entry of a record is refused', () =>
  expectEverywhere(
    { prices: z.record(z.string(), cents) },
    { prices: { small: 1 } },
    (item) => ({ ...item, prices: { tiny: item.prices.small } }),
    { refused: ['prices.tiny'] },
  ))

describe('a changed value that is transformed as a whole', () => {
  const box = z.object({ note: z.string(), amount: z.number() })
  const edit = (item) => ({ ...item, box: { ...item.box, note: 'b' } })
  const input = { box: { note: 'a', amount: 5 } }

  test.each([
    box.transform((value) => ({ ...value, amount: value.amount * 100 })),
    box.overwrite((value) => ({ ...value, amount: value.amount * 100 })),
    z.preprocess((value) => value, box.extend({ amount: cents })),
  ])('is refused if it holds an output that would change', (schema) =>
    expectEverywhere({ box: schema }, input, edit, { refused: ['box.amount'] }),
  )

  test('is written if the transform leaves its own output alone', () =>
    expectEverywhere(
      { recent: z.array(z.string()).transform((list) => list.toSorted().slice(-2)) },
      { recent: ['b', 'c'] },
      (item) => ({ ...item, recent: ['d', ...item.recent] }),
      { recent: ['c', 'd'] },
    ))
})

test('a JSON Patch cannot carry an output to where it would be transformed', async () => {
  const { store, things: handler } = await open([things({ price: cents, was: cents.optional() })])
  await handler.insert({ id: 'a', price: 5 })
  const send = clientOf(restRouter(store, { things: {} }))
  const copy = [{ op: 'copy', from: '/price', path: '/was' }]
  expectIssue(await send('PATCH', '/things/a', copy, JSON_PATCH), 'was', /use "add"/)
})

test('no refusal confirms a guess at a hidden value', async () => {
  const { store, things: handler } = await open([
    things({ prices: z.record(z.string(), cents) }, { hidden: ['prices.cost'] }),
  ])
  await handler.insert({ id: 'a', prices: { cost: 5 } })
  const send = clientOf(restRouter(store, { things: {} }))
  expect((await send('PATCH', '/things/a', { prices: { guess: 500 } })).body.prices).toEqual({
    guess: 50_000,
  })
})
