import { ResourceError } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { clientOf, expectIssue, JSON_PATCH } from '../rest/api.js'
import { useSpaces } from '../support/space.js'
import { cents, money, things } from './things.js'

const { open } = useSpaces()

async function serve(resource, hooks) {
  const space = await open([resource])
  return { ...space, send: clientOf(restRouter(space.store, { things: { hooks } })) }
}

describe("a hook's data has the type of the output", () => {
  const dollars = z.codec(z.number(), z.int(), { decode: (n) => Math.round(n * 100), encode: (n) => n / 100 })
  const discount = (_, data) => {
    data.price -= 100
    data.lines.push({ price: data.price })
  }

  test.each([
    ['a codec from text', money, '19.99'],
    ['a transform from text', z.string().transform((text) => Math.round(Number(text) * 100)), '19.99'],
  ])('with %s', async (_, price, input) => {
    const resource = things({ price, lines: z.array(z.object({ price })) })
    const { send } = await serve(resource, { beforeInsert: discount, beforeUpdate: discount })
    const created = await send('POST', '/things', { id: 'a', price: input, lines: [{ price: input }] })
    expect(created.body).toMatchObject({ price: 1899, lines: [{ price: 1999 }, { price: 1899 }] })
    expect((await send('PATCH', '/things/a', {})).body.price).toBe(1799)
  })

  test.each([(data) => ({ price: data.price - 100 }), (data) => ({ price: data.price * 0.9 })])(
    'and a number that could be either side of a codec is refused',
    async (change) => {
      const { send, things: handler } = await serve(things({ price: dollars }), {
        beforeInsert: (_, data) => change(data),
      })
      expectIssue(await send('POST', '/things', { price: 19.99 }), 'price', /different types/)
      expect(await handler.count()).toBe(0)
    },
  )

  test('and a value that cannot have come from the output is input', async () => {
    const sealed = z.codec(z.string(), z.string(), {
      decode: (text) => `enc:${text}`,
      encode: (text) => text.slice(4),
    })
    const beforeInsert = (_, data) => ({ price: data.price ?? 5, secret: 'secret' })
    const { send } = await serve(things({ price: dollars.optional(), secret: sealed }), { beforeInsert })
    expect((await send('POST', '/things', { secret: 'a' })).body).toMatchObject({
      price: 500,
      secret: 'enc:secret',
    })
  })

  test('and a codec still takes input, and keeps its rules', async () => {
    const beforeInsert = (c, data) => ({ ...data, price: JSON.parse(c.req.header('Price')) })
    const { send } = await serve(things({ price: money }), { beforeInsert })
    expect((await send('POST', '/things', { price: '1.00' }, { Price: '"2.50"' })).body.price).toBe(250)
    expectIssue(await send('POST', '/things', { price: '1.00' }, { Price: '-5' }), 'price')
  })
})

test('a stored value that a hook puts back is not transformed again', async () => {
  const resource = things({ price: cents, lines: z.array(z.object({ price: cents })) })
  const beforeUpdate = (_, data, current) => ({
    price: current.price,
    lines: [...current.lines, ...data.lines],
  })
  const { send } = await serve(resource, { beforeUpdate })
  await send('POST', '/things', { id: 'a', price: 5, lines: [{ price: 1 }] })
  const { body } = await send('PATCH', '/things/a', { price: 7, lines: [{ price: 2 }] })
  expect(body).toMatchObject({ price: 500, lines: [{ price: 100 }, { price: 200 }] })
})

test('a hook that files the former price elsewhere is refused', async () => {
  const beforeUpdate = (_, data, current) => ({ ...data, was: current.price })
  const { send } = await serve(things({ price: cents, was: cents.optional() }), { beforeUpdate })
  await send('POST', '/things', { id: 'a', price: 5 })
  expectIssue(await send('PATCH', '/things/a', { price: 7 }), 'was', /the hook must give the input/)
})

describe("a hook's refusal comes before any answer about the stored values", () => {
  const shape = { n: z.int(), note: z.string().optional(), owner: z.string(), fee: money }
  const resource = things(shape, { readOnly: ['owner'] })
  const ITEM = { id: 'a', n: 1, owner: 'ann', fee: '1.50' }
  const refuse = () => {
    throw new ResourceError('forbidden', 'not yours')
  }

  test.each([
    [[{ op: 'test', path: '/n', value: 1 }], JSON_PATCH],
    [[{ op: 'test', path: '/n', value: 2 }], JSON_PATCH],
    [[{ op: 'remove', path: '/note' }], JSON_PATCH],
    [[{ op: 'copy', from: '/n', path: '/note' }], JSON_PATCH],
    [
      [
        { op: 'test', path: '/n', value: 1 },
        { op: 'replace', path: '/n', value: 'x' },
      ],
      JSON_PATCH,
    ],
    [[{ op: 'add', path: '/$inc', value: {} }], JSON_PATCH],
    [{ owner: 'ann' }, {}],
    [{ owner: 'bob' }, {}],
    [{ fee: 150 }, {}],
    [{ fee: 151 }, {}],
  ])('for %j', async (body, headers) => {
    const { send, things: handler } = await serve(resource, { beforeUpdate: refuse })
    await handler.insert(ITEM)
    expect((await send('PATCH', '/things/a', body, headers)).status).toBe(403)
  })

  test('and a failed test is 409 where the hook allows the change', async () => {
    const beforeUpdate = (_, data, current) => (data.n > current.n ? data : refuse())
    const { send, things: handler } = await serve(resource, { beforeUpdate })
    const stored = await handler.insert(ITEM)
    const patch = (n) => [
      { op: 'test', path: '/n', value: 7 },
      { op: 'replace', path: '/n', value: n },
    ]
    expect((await send('PATCH', '/things/a', patch(2), JSON_PATCH)).status).toBe(409)
    expect((await send('PATCH', '/things/a', patch(0), JSON_PATCH)).status).toBe(403)
    expect(await handler.get('a')).toEqual(stored)
  })
})
