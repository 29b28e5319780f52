import { HTTPException } from 'hono/http-exception'
import { expect, test } from 'vitest'
import { useRedis } from '../support/server.js'
import { expectIssue } from './api.js'
import { SCOPED, scope, serveBlog } from './blog.js'
import { EVENTS, listen } from './event-client.js'

const redis = useRedis()

const [A, B] = [{ 'X-Tenant': 'a' }, { 'X-Tenant': 'b' }]
/** Posts have no scope of their own here: only their parent guards them. */
const BY_PARENT = { users: { scope, children: { posts: { field: 'author' } } } } as const

test('an item that changes tenant shows each only its own side', async () => {
  const { app, users, a, b } = await serveBlog(redis.url)
  const [left, joined] = [await listen(app, '/users', A), await listen(app, '/users', B)]
  const before = await a('PATCH', '/users/al', { bio: 'for a' })
  await users.update('al', { tenant: 'b', bio: 'for b' })
  expect(await left.take(1)).toEqual(['update al'])
  const [gone, come] = [await left.next(), await joined.next()]
  expect([gone.event, gone.data.item]).toEqual(['delete', before.body])
  expect([come.event, come.data.item]).toEqual(['insert', (await b('GET', '/users/al')).body])
})

test('neither an old cursor nor a filter reaches another tenant', async () => {
  const { app, users } = await serveBlog(redis.url)
  const beginning = (await listen(app, '/users', B)).start.replace(/-.*/, '-0-0')
  const listener = await listen(app, `/users?after=${beginning}&filter={$or:[{tenant:"a"},{tenant:"b"}]}`, B)
  await users.update('ann', { bio: 'x' })
  await users.update('bob', { bio: 'x' })
  expect(await listener.take(2)).toEqual(['insert bob', 'update bob'])
})

test('a change of a hidden field shows only a new version, as a read does', async () => {
  const { app, users, a } = await serveBlog(redis.url)
  const listener = await listen(app, '/users', A)
  await users.update('ann', { password: 'other' })
  const { item } = (await listener.next()).data
  expect(item).toEqual((await a('GET', '/users/ann')).body)
  expect(item).not.toHaveProperty('password')
  for (const query of ['password=other', 'filter={password:"other"}', 'fields=password']) {
    expectIssue(await a('GET', `/users?${query}`, undefined, EVENTS), query.split('=')[0] as string)
  }
})

test('fields selects and embeds references, within their scope, but not children', async () => {
  const { app, posts, a } = await serveBlog(redis.url)
  const listener = await listen(app, '/posts?fields=t:title,readers{*}', A)
  const { _etag } = await posts.update('p1', { readers: ['bob', 'al'] })
  const readers = [(await a('GET', '/users/al')).body]
  expect((await listener.next()).data.item).toEqual({ t: 'One', readers, _etag })
  expectIssue(await a('GET', '/posts?fields=comments', undefined, EVENTS), 'fields', 'cannot embed comments')
})

test.each(['views[prefix]=1', 'after=a&after=b'])(
  'embedded children are refused before ?%s',
  async (query) => {
    const { a } = await serveBlog(redis.url)
    expectIssue(await a('GET', `/posts?${query}`, undefined, EVENTS), query.split('=')[0] as string)
    expectIssue(
      await a('GET', `/posts?fields=comments&${query}`, undefined, EVENTS),
      'fields',
      'cannot embed',
    )
  },
)

test('a sub-resource has the events of its parent, for as long as that is in scope', async () => {
  const { app, users, posts, b } = await serveBlog(redis.url, BY_PARENT)
  expect((await b('GET', '/users/ann/posts', undefined, EVENTS)).status).toBe(404)
  const listener = await listen(app, '/users/ann/posts', A)
  await posts.update('p3', { views: 9 })
  await posts.update('p3', { author: 'ann' })
  await posts.update('p1', { author: 'al' })
  expect(await listener.take(2)).toEqual(['insert p3', 'delete p1'])
  await users.update('ann', { tenant: 'b' })
  await posts.update('p2', { title: 'For b' })
  expect(await listener.next()).toMatchObject({ event: 'error', data: { code: 404, error: 'not_found' } })
  expect(await listener.block()).toBeUndefined()
})

test('whoever takes the id of a deleted parent does not get the history of its children', async () => {
  const { app, a, b } = await serveBlog(redis.url, BY_PARENT)
  const beginning = (await listen(app, '/users/bob/posts', B)).start.replace(/-.*/, '-0-0')
  expect((await a('DELETE', '/users/ann')).status).toBe(204)
  expect((await b('PUT', '/users/ann', { name: 'Another' })).status).toBe(201)
  await b('PUT', '/users/ann/posts/own', { tenant: 'b', title: 'Own' })
  expect(await (await listen(app, `/users/ann/posts?after=${beginning}`, B)).take(1)).toEqual(['insert own'])
})

test('find hooks narrow, drop and change events, and cannot lift the scope', async () => {
  const { app, posts } = await serveBlog(redis.url, {
    posts: {
      scope,
      hooks: {
        beforeFind: (_c, query) => ({ ...query, filter: { views: { $ne: 1 } } }),
        afterFind: (_c, items) =>
          items.flatMap((item) => (item.id === 'p2' ? [] : { ...item, title: '***' })),
      },
    },
  })
  const listener = await listen(app, '/posts', A)
  for (const id of ['q1', 'p1', 'p2', 'p3']) await posts.update(id, { title: 'New' })
  expect((await listener.next()).data).toMatchObject({ id: 'p3', item: { title: '***' } })
})

test.each([
  [
    new Error('secret'),
    { code: 500, error: 'internal', message: 'the server could not handle the request' },
    1,
  ],
  [new HTTPException(401, { message: 'expired' }), { code: 401, error: 'refused', message: 'expired' }, 0],
])('a hook that throws %s ends the stream with an error', async (thrown, data, reports) => {
  const causes: unknown[] = []
  const bindings = { users: { ...SCOPED.users, hooks: { afterFind: () => Promise.reject(thrown) } } }
  const { app, users } = await serveBlog(redis.url, bindings, { onError: (cause) => causes.push(cause) })
  const listener = await listen(app, '/users', A)
  await users.update('ann', { bio: 'x' })
  expect(await listener.next()).toEqual({ id: undefined, event: 'error', data })
  expect(await listener.block()).toBeUndefined()
  expect(causes).toHaveLength(reports)
})
