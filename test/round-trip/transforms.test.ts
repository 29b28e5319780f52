import { adminRouter } from 'redis-resources/admin'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { clientOf, expectIssue, JSON_PATCH } from '../rest/api.js'
import { useSpaces } from '../support/space.js'
import { everywhereIn, routesOf } from './routes.js'
import { cents, expectRefusal, money, things } from './things.js'

const { open } = useSpaces()
const expectEverywhere = everywhereIn(open)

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
    expect(await space.stored.deadlines('things')).toHaveProperty('a')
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

test('plain input that is spread from a stored object is refused', async () => {
  const { things: handler } = await open([things({ box: z.object({ price: cents, n: z.int() }) })])
  const { box } = await handler.insert({ id: 'a', box: { price: 5, n: 1 } })
  await expectRefusal(handler.update('a', { box: { ...box, n: 2 } }), 'box.price', /with a function/)
  expect((await handler.update('a', { box: { price: 5, n: 2 } })).box).toEqual({ price: 500, n: 2 })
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

test.runIf('looseRecord' in z)('a loose record passes on a key that is not its own', () =>
  expectEverywhere(
    { map: z.looseRecord(z.string().regex(/^a/), z.int()) },
    { map: { a: 1 } },
    (item) => ({ ...item, map: { ...item.map, y: 't' } }),
    { map: { a: 1, y: 't' } },
  ),
)

test('migrate validates the unchanged values of a field that it changes', async () => {
  const shape = (n) => ({ box: z.object({ price: cents, note: z.string(), n }) })
  const old = await open([things(shape(z.string()))])
  await old.things.insert({ id: 'a', box: { price: 1, note: 'a', n: '5' } })
  const edit = (item) => ({ box: { ...item.box, note: 'b' } })
  await expectRefusal((await old.reopen([things(shape(z.int()))])).things.migrate(edit), 'box.n', /number/)
  await (await old.reopen([things(shape(z.coerce.number()))])).things.migrate(edit)
  expect((await old.things.get('a')).box).toEqual({ price: 100, note: 'b', n: 5 })
})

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
