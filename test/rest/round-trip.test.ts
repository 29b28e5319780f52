import { defineResource, openStore } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { clientOf, expectIssue, type Json, type Send, serve, users } from './api.js'

const redis = useRedis()
const hashed = z.string().transform((text) => `#${text}`)

const accounts = defineResource({
  name: 'accounts',
  schema: z
    .strictObject({
      id: z.string().regex(/^[a-z]+$/),
      note: z.string().default('none'),
      password: hashed,
      words: z.string().transform((text) => text.split(' ')),
      shout: z.string().overwrite((text) => `${text}!`),
      profile: z
        .object({ pin: hashed, city: z.string(), level: z.int().default(1) })
        .refine((profile) => profile.city !== 'Atlantis', 'sunk'),
      keys: z.array(z.object({ label: z.string(), secret: hashed })).max(3),
      tokens: z.record(z.string().max(3), hashed),
      size: z.object({ w: z.int(), h: z.int() }).transform(({ w, h }) => ({ area: w * h })),
      anything: z.any().optional(),
    })
    .refine((account) => account.note !== account.id, { path: ['note'], message: 'must not be the id' }),
})

const INPUT = {
  password: 'p',
  words: 'a b',
  shout: 'hi',
  profile: { pin: '1', city: 'Oslo', level: 5 },
  keys: [
    { label: 'a', secret: 'x' },
    { label: 'b', secret: 'y' },
  ],
  tokens: { a: 't' },
  size: { w: 2, h: 3 },
}

async function withAccount(): Promise<{ send: Send; read: Json }> {
  const { send } = await serve(redis.url, accounts)
  expect((await send('PUT', '/accounts/a', INPUT)).body).toMatchObject({ password: '#p', shout: 'hi!' })
  return { send, read: (await send('GET', '/accounts/a')).body }
}

function content({ updated: _updated, _etag, ...rest }: Json): Json {
  return rest
}

describe.each(['PUT', 'PATCH'])('%s of what GET showed', (method) => {
  test('changes nothing', async () => {
    const { send, read } = await withAccount()
    const { body } = await send(method, '/accounts/a', read)
    expect(content(body)).toEqual(content(read))
    expect(body._etag).not.toBe(read._etag)
  })

  test.each([
    [
      { password: 'q', words: 'c' },
      { password: '#q', words: ['c'] },
    ],
    [{ profile: { pin: '#1', city: 'Rome' } }, { profile: { pin: '#1', city: 'Rome', level: 1 } }],
    [{ keys: [{ secret: '#y', label: 'b' }] }, { keys: [{ label: 'b', secret: '#y' }] }],
    [
      {
        keys: [
          { label: 'c', secret: '#x' },
          { label: 'b', secret: 'z' },
        ],
      },
      {
        keys: [
          { label: 'c', secret: '#x' },
          { label: 'b', secret: '#z' },
        ],
      },
    ],
    [{ tokens: { a: '#t', b: 'u' } }, { tokens: { a: '#t', b: '#u' } }],
    [{ size: { w: 4, h: 5 } }, { size: { area: 20 } }],
  ])('with %j transforms only what is new', async (edit, result) => {
    const { send, read } = await withAccount()
    const { body } = await send(method, '/accounts/a', { ...read, ...edit })
    expect(content(body)).toEqual({ ...content(read), ...result })
    expect((await send('GET', '/accounts/a')).body).toEqual(body)
  })

  test.each([
    [{ note: 'a' }, 'note'],
    [{ profile: { pin: '#1', city: 'Atlantis' } }, 'profile'],
    [{ profile: { pin: '#1' } }, 'profile.city'],
    [{ keys: Array(4).fill({ label: 'a', secret: '#x' }) }, 'keys'],
    [{ tokens: { a: '#t', long: 'u' } }, 'tokens.long'],
    [{ size: { area: 7 } }, 'size.area'],
    [{ id: 'b' }, 'id'],
    [{ created: '2001-01-01T00:00:00.000Z' }, 'created'],
    [{ updated: '2999-01-01T00:00:00.000Z' }, 'updated'],
    [{ _etag: 7 }, '_etag'],
  ])('with %j is refused', async (edit, key) => {
    const { send, read } = await withAccount()
    expectIssue(await send(method, '/accounts/a', { ...read, ...edit }), key)
    expect((await send('GET', '/accounts/a')).body).toEqual(read)
  })

  test('keeps the types of values that the schema does not describe', async () => {
    const { send, store } = await serve(redis.url, accounts)
    await store.handler('accounts').insert({ ...INPUT, id: 'a', anything: { at: new Date(0), n: 1n } })
    const read = (await send('GET', '/accounts/a')).body
    await send(method, '/accounts/a', { ...read, anything: { ...(read.anything as Json), more: 1 } })
    expect((await store.handler('accounts').get('a'))?.anything).toEqual({ at: new Date(0), n: 1n, more: 1 })
  })
})

test('a copy that has gone stale is refused only under If-Match', async () => {
  const { send, read } = await withAccount()
  await send('PATCH', '/accounts/a', { note: 'newer' })
  expect((await send('PUT', '/accounts/a', read, { 'If-Match': read._etag as string })).status).toBe(412)
  expect(content((await send('PUT', '/accounts/a', read)).body)).toEqual(content(read))
})

test('a new item cannot bring system fields', async () => {
  const { send } = await serve(redis.url, users)
  expectIssue(await send('POST', '/users', { name: 'a', created: '2001-01-01' }), 'created')
  expectIssue(await send('PUT', '/users/a', { name: 'a', _etag: 'x' }), '_etag')
})

test('an item with fields that the schema has lost can be sent back', async () => {
  const parts = [z.object({ a: z.int(), old: z.int() }), z.object({ a: z.int() })]
  const shapes = parts.map((part) => ({ meta: part, list: z.array(part) }))
  const [before, after] = await Promise.all(
    shapes.map(async (shape) => {
      const resources = [defineResource({ name: 'notes', schema: z.object(shape) })]
      const store = await openStore({ redis: redis.url, namespace: 'lost', resources })
      onTestFinished(() => store.close())
      return clientOf(restRouter(store, { notes: {} }))
    }),
  )
  await before?.('PUT', '/notes/a', { meta: { a: 1, old: 2 }, list: [{ a: 1, old: 2 }] })
  const shown = (await after?.('GET', '/notes/a'))?.text
  await after?.('PUT', '/notes/a', shown?.replaceAll('"a":1', '"a":3'))
  const kept = { a: 3, old: 2 }
  expect((await before?.('GET', '/notes/a'))?.body).toMatchObject({ meta: kept, list: [kept] })
})

test('PATCH removes a field that its transform turns into nothing, and obeys no operator', async () => {
  const schema = z.looseObject({ n: z.int().max(5), text: z.string().transform((text) => text || undefined) })
  const { send } = await serve(redis.url, defineResource({ name: 'notes', schema }))
  await send('PUT', '/notes/a', { n: 1, text: 'a' })
  expectIssue(await send('PATCH', '/notes/a', { $inc: { n: 100 } }), '$inc')
  expect((await send('PATCH', '/notes/a', { text: '' })).body).not.toHaveProperty('text')
})

test('unique rules hold for PUT and PATCH', async () => {
  const { send } = await serve(redis.url, users)
  await send('POST', '/users', [
    { id: 'a', name: 'a', nickname: 'taken' },
    { id: 'b', name: 'b' },
  ])
  for (const method of ['PUT', 'PATCH']) {
    expect((await send(method, '/users/b', { name: 'b', nickname: 'taken' })).status).toBe(409)
  }
})
