import { defineResource, ResourceError } from 'redis-resources'
import type { Binding } from 'redis-resources/rest'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { expectIssue, serve } from './api.js'

const redis = useRedis()

const posts = defineResource({
  name: 'posts',
  schema: z.object({ title: z.string(), status: z.enum(['draft', 'live']), secret: z.string() }),
  filterable: ['title', 'status', 'secret'],
  searchable: ['title', 'secret'],
  hidden: ['secret'],
})

async function seeded(binding: Binding<typeof posts> = {}) {
  const served = await serve(redis.url, posts, binding)
  await served.store.handler('posts').insert({ id: 'a', title: 'Red fox', status: 'draft', secret: 'owl' })
  return served
}

test.each([
  ['filter={status:"draft"}', 'filter={status:"live"}'],
  ['status=draft', 'status[ne]=draft'],
  ['filter={id:"a"}', 'filter={id:"b"}'],
  ['filter={}&title[regex]=^R', 'status=draft&title[regex]=^x'],
  ['filter={$text:"fox"}', 'filter={$text:"owl"}'],
])('an item is read and deleted with %s, and is 404 with %s', async (matching, other) => {
  const { send, store } = await seeded()
  const refused = await send('GET', `/posts/a?${other}`)
  expect((await send('DELETE', `/posts/a?${other}`)).status).toBe(404)
  const read = await send('GET', `/posts/a?${matching}&fields=title`)
  expect(read.body.title).toBe('Red fox')
  expect(read.headers.get('ETag')).toBe(`W/"${(await store.handler('posts').get('a'))?._etag}"`)
  expect((await send('DELETE', `/posts/a?${matching}`)).status).toBe(204)
  expect([refused.status, refused.text]).toEqual([404, (await send('GET', '/posts/a')).text])
})

test.each(['GET', 'DELETE'])('%s refuses a hidden path and a broken filter', async (method) => {
  const { send, store } = await seeded()
  expectIssue(await send(method, '/posts/a?filter={secret:"owl"}'), 'filter', /not filterable/)
  expectIssue(await send(method, '/posts/a?secret=owl'), 'secret', /not a parameter/)
  expectIssue(await send(method, '/posts/missing?filter={status:'), 'filter', /expected a value/)
  expect(await store.handler('posts').count()).toBe(1)
})

test('a delete refuses an empty filter, and other writes take none', async () => {
  const { send } = await seeded()
  expectIssue(await send('DELETE', '/posts/a?filter='), 'filter', /is empty/)
  expectIssue(await send('PATCH', '/posts/a?filter={}', { title: 'x' }), 'filter', /not a parameter/)
})

test('an item that stops matching before the write is kept', async () => {
  let calls = 0
  const { send, store } = await seeded({
    hooks: {
      async beforeDelete() {
        calls++
        await store.handler('posts').update('a', { status: 'live' })
      },
    },
  })
  expect((await send('DELETE', '/posts/a?status=draft')).status).toBe(404)
  expect([calls, await store.handler('posts').count()]).toEqual([1, 1])
})

test('the filter narrows the scope and does not replace it', async () => {
  const { send } = await seeded({ scope: () => ({ status: 'live' }) })
  for (const method of ['GET', 'DELETE'])
    expect((await send(method, '/posts/a?status=draft')).status).toBe(404)
})

test('beforeFind sees the filter, and can refuse it', async () => {
  const { send } = await seeded({
    hooks: {
      beforeFind(_c, { filter }) {
        if (JSON.stringify(filter).includes('title')) throw new ResourceError('forbidden', 'not by title')
      },
    },
  })
  for (const method of ['GET', 'DELETE']) {
    for (const title of ['Red fox', 'other'])
      expect((await send(method, `/posts/a?title=${title}`)).status).toBe(403)
  }
})

test.each<[Binding<typeof posts>, number]>([
  [{ modes: ['delete'] }, 422],
  [{ hooks: { afterFind: () => [] } }, 404],
])('a refused delete tells no value to a client that may not read it: %j', async (binding, status) => {
  const beforeDelete = (): never => {
    throw new ResourceError('forbidden', 'not yours')
  }
  const { send } = await seeded({ ...binding, hooks: { ...binding.hooks, beforeDelete } })
  for (const guess of ['draft', 'live'])
    expect((await send('DELETE', `/posts/a?status=${guess}`)).status).toBe(status)
})

test('the OpenAPI document has the parameter', async () => {
  const { send } = await seeded()
  const filter = { parameters: expect.arrayContaining([expect.objectContaining({ name: 'filter' })]) }
  const { paths } = (await send('GET', '/openapi.json')).body
  expect(Object.values(paths as object)).toContainEqual(
    expect.objectContaining({
      get: expect.objectContaining({ summary: 'Read an item', ...filter }),
      delete: expect.objectContaining(filter),
    }),
  )
})
