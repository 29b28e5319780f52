import { defineResource, openStore } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { startServer } from '../../../src/local/server.js'
import type { ApiDocument } from '../../../src/rest/openapi/types.js'
import { useRedis } from '../../support/server.js'
import { blogOf, OPENAPI, storeOf } from './apps.js'
import { contractOf } from './contract.js'

const redis = useRedis()
const MINIMAL = { Prefer: 'return=minimal' }

const orders = defineResource({
  name: 'orders',
  schema: z.object({
    total: z.number().default(0),
    state: z.enum(['open', 'paid']).default('open'),
    note: z.string().optional(),
    tags: z.array(z.string()).default([]),
    gift: z.boolean().optional(),
    serial: z.bigint().optional(),
    parent: z.string().optional(),
  }),
  filterable: ['total', 'state', 'note', 'tags', 'gift', 'serial', 'created'],
  references: { parent: { to: 'orders' } },
})

function methodsOf({ paths }: ApiDocument): Record<string, string> {
  return Object.fromEntries(Object.entries(paths).map(([path, item]) => [path, Object.keys(item).join(' ')]))
}

describe('the blog', () => {
  test('has a path for each child and alias', async () => {
    const { document } = await contractOf(await blogOf(redis.url))
    expect(document.info).toEqual({ title: 'Blog', version: '1.0.0' })
    expect(methodsOf(document)).toMatchObject({
      '/users': 'get head post options',
      '/users/{id}': 'get head put patch delete options',
      '/users/{usersId}/posts': 'get head post options',
      '/users/{usersId}/posts/{postsId}/comments/{id}': 'get head put patch delete options',
      '/posts/published': 'get head options',
    })
  })

  test('answers reads as described', async () => {
    const { send, document } = await contractOf(await blogOf(redis.url))
    const ids = { usersId: 'ada', postsId: 'hello', users: 'ada', posts: 'hello', comments: 'c1' }
    for (const template of Object.keys(document.paths)) {
      const path = template
        .replace(/(users|posts|comments)\/{id}/, (_, name: keyof typeof ids) => `${name}/${ids[name]}`)
        .replace(/{(\w+)}/g, (_, name: keyof typeof ids) => ids[name])
      const { headers } = await send(200, 'GET', path)
      await send(304, 'GET', path, undefined, { 'If-None-Match': headers.get('ETag') ?? '' })
      await send(412, 'GET', path, undefined, { 'If-Match': '"old"' })
      await send(200, 'HEAD', path)
      await send(204, 'OPTIONS', path)
    }
    const { headers } = await send(200, 'GET', '/users?limit=1&page=2&skip=1&total=true&sort=-age&filter={}')
    expect([...headers.keys()]).toEqual(expect.arrayContaining(['link', 'x-total', 'x-offset']))
    await send(200, 'GET', /<(.+)>/.exec(headers.get('Link') ?? '')?.[1] ?? '')
  })

  test('answers writes as described', async () => {
    const { send } = await contractOf(await blogOf(redis.url))
    const post = { meta: { title: 'New' } }
    await send(201, 'POST', '/posts', { ...post, user: 'ada' })
    await send(201, 'POST', '/users/ada/posts', [post, post])
    await send(201, 'POST', '/users/ada/posts', post, MINIMAL)
    const { body, headers } = await send(201, 'PUT', '/users/ada/posts/new', post, { 'If-None-Match': '*' })
    await send(200, 'PUT', '/posts/new', body, { 'If-Match': headers.get('ETag') ?? '' })
    await send(204, 'PUT', '/users/ada/posts/new', post, MINIMAL)
    await send(200, 'PATCH', '/posts/new', { public: true })
    await send(204, 'PATCH', '/posts/new', { public: false }, MINIMAL)
    const steps = [{ op: 'copy', from: '/meta/title', path: '/meta/body' }]
    await send(200, 'PATCH', '/posts/new', steps, { 'Content-Type': 'application/json-patch+json' })
    await send(204, 'DELETE', '/posts/new')
  })

  test('fails as described', async () => {
    const { send } = await contractOf(await blogOf(redis.url))
    await send(400, 'POST', '/users', '{')
    await send(400, 'GET', '/users/%E0')
    await send(404, 'GET', '/users/nobody')
    await send(404, 'HEAD', '/users/nobody')
    await send(404, 'GET', '/users/nobody/posts')
    await send(406, 'GET', '/users', undefined, { Accept: 'text/event-stream' })
    await send(409, 'POST', '/users', { name: 'A', email: 'ada@example.com' })
    await send(412, 'DELETE', '/users/ada', undefined, { 'If-Match': '"old"' })
    await send(413, 'POST', '/users', { name: 'a'.repeat(1 << 20) })
    await send(415, 'PATCH', '/users/ada', 'a', { 'Content-Type': 'text/plain' })
    await send(415, 'POST', '/users', {}, { 'Content-Encoding': 'gzip' })
    await send(422, 'POST', '/posts', { user: 'nobody', meta: { title: 'A' } })
    await send(422, 'GET', '/users?sort=height')
  })
})

test('modes decide the methods, and a PUT of one mode lists its 405', async () => {
  const app = restRouter(
    await storeOf(redis.url, [orders]),
    {
      orders: { modes: ['create', 'clear', 'delete'] },
      'order-list': { resource: 'orders', modes: ['list'], total: 'never' },
      order_list: {
        resource: 'orders',
        modes: ['list'],
        total: 'always',
        cacheControl: 'no-cache',
        extraParams: ['key'],
      },
      closed: { resource: 'orders', modes: [] },
    },
    OPENAPI,
  )
  const { document, send } = await contractOf(app)
  expect(methodsOf(document)).toEqual({
    '/orders': 'post delete options',
    '/orders/{id}': 'put delete options',
    '/order-list': 'get head options',
    '/order_list': 'get head options',
  })
  expect(document.paths['/order-list']?.get?.parameters.map(({ name }) => name)).not.toContain('total')
  await send(201, 'PUT', '/orders/a', {})
  await send(405, 'PUT', '/orders/a', {})
  await send(201, 'PUT', '/orders/b', { parent: 'a' })
  await send(409, 'DELETE', '/orders/a')
  await send(200, 'GET', '/order_list?key=1')
  await send(204, 'DELETE', '/orders?parent=a&limit=5')
})

test('a PUT is not said to create where ids are read-only', async () => {
  const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string() }), readOnly: ['id'] })
  const bindings = { notes: {}, inbox: { resource: 'notes', modes: ['create'] } } as const
  const { document, send } = await contractOf(
    restRouter(await storeOf(redis.url, [notes]), bindings, OPENAPI),
  )
  expect(Object.keys(document.paths)).toEqual(['/notes', '/notes/{id}', '/inbox'])
  expect(document.paths['/notes/{id}']?.put?.responses).not.toHaveProperty('201')
  await send(404, 'PUT', '/notes/a', { text: 'a' })
})

test('the router takes every plain filter that is listed', async () => {
  const app = restRouter(await storeOf(redis.url, [orders]), { orders: {} }, OPENAPI)
  const { document, send } = await contractOf(app)
  const filters = document.paths['/orders']?.get?.parameters.filter((parameter) => parameter['x-field']) ?? []
  expect(filters.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['total[eq]', 'created[gte]', 'tags']),
  )
  for (const { name, schema } of filters) {
    const { type, format, enum: values } = schema.anyOf?.[0] ?? schema
    const value =
      values?.[0] ?? (format === 'date-time' ? '2026-01-01T00:00:00Z' : type === 'boolean' ? true : 1)
    await send(200, 'GET', `/orders?${name}=${value}`)
  }
})

test('a scope, an alias with fields and a failing hook are described', async () => {
  const app = restRouter(
    await storeOf(redis.url, [orders]),
    {
      orders: {
        scope: () => ({ state: 'open' }),
        aliases: { sums: { fields: 'sum:total' } },
        fieldParams: { note: { params: z.object({ length: z.int() }), resolve: (note) => note } },
        hooks: { beforeDelete: () => Promise.reject(new Error('broken')) },
      },
    },
    { ...OPENAPI, onError: () => {} },
  )
  const { document, send } = await contractOf(app)
  await send(403, 'POST', '/orders', { state: 'paid' })
  await send(201, 'PUT', '/orders/a', { total: 3 })
  expect((await send(200, 'GET', '/orders/sums')).body).toMatchObject([{ sum: 3 }])
  await send(500, 'DELETE', '/orders/a')
  const fields = document.paths['/orders']?.get?.parameters.find(({ name }) => name === 'fields')
  expect(fields?.description).toMatch(/parent{\*}.*note\(length\)/)
})

test('a Redis that is full or gone is reported as described', { tags: ['slow'] }, async () => {
  const server = await startServer({}, [])
  onTestFinished(() => server.stop())
  const client = redis.client.duplicate({ port: Number(new URL(server.url).port) })
  const store = await openStore({ redis: server.url, namespace: 'full', resources: [orders], timeout: 2000 })
  onTestFinished(() => store.close())
  const { send } = await contractOf(restRouter(store, { orders: {} }, { ...OPENAPI, onError: () => {} }))
  await client.config('SET', 'maxmemory', '1')
  client.disconnect()
  await send(507, 'POST', '/orders', {})
  await server.stop()
  await send(503, 'GET', '/orders')
})
