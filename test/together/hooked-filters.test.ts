/** A condition that a hook adds grants access, so it is never tidied. */
import { inspect } from 'node:util'
import { defineResource, ResourceError } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { storeOf } from '../rest/api.js'
import { useRedis } from '../support/server.js'

const redis = useRedis()

const posts = defineResource({
  name: 'posts',
  schema: z.object({
    owner: z.string().toLowerCase(),
    tag: z.string().toLowerCase().default('math'),
    parent: z.string().default('1'),
  }),
  filterable: ['owner', 'tag', 'parent'],
  changes: { maxLength: 100 },
})

async function serveWith(hook) {
  const store = await storeOf(redis.url, posts)
  const handler = store.handler('posts')
  await handler.insert({ id: '1', owner: 'ada' })
  const hooks = { beforeFind: (_, query) => hook(query), beforeClear: (_, query) => hook(query) }
  const api = restRouter(store, {
    posts: { modes: ['read', 'list', 'clear'], hooks },
    all: { resource: 'posts', children: { replies: { resource: 'posts', field: 'parent', hooks } } },
  })
  const json = async (path) => (await api.request(path)).json()
  return { api, handler, json }
}

const inPlace = (owner) => (query) => {
  query.filter.owner = owner
}
const spreading = (owner) => (query) => ({ ...query, filter: { ...query.filter, owner } })
const joining = (owner) => (query) => {
  query.filter = { $and: [query.filter, { owner }] }
}

describe.each([
  ['joins with $and', joining],
  ['sets in place', inPlace],
  ['spreads', spreading],
  [
    'sets an operand',
    (owner) => (query) =>
      void (query.filter.owner?.$eq
        ? Object.assign(query.filter.owner, { $eq: owner })
        : inPlace(owner)(query)),
  ],
  [
    'clones',
    (owner) => (query) => ({ ...query, filter: Object.assign(structuredClone(query.filter), { owner }) }),
  ],
  [
    'pushes',
    (owner) => (query) =>
      void (query.filter.$and ? query.filter.$and.push({ owner }) : inPlace(owner)(query)),
  ],
  [
    'deletes and sets',
    (owner) => (query) => {
      delete query.filter.owner
      query.filter.owner = owner
    },
  ],
])('a hook that %s', (_, hookFor) => {
  it.each(['filter={}', 'filter={"owner":"Ada"}', 'owner=Ada', 'owner=Ada&tag=math'])(
    'keeps Ada from the items of ada on ?%s',
    async (query) => {
      const { api, handler, json } = await serveWith(hookFor('Ada'))
      expect(await json(`/posts?${query}`)).toEqual([])
      expect((await api.request(`/posts/1?${query}`)).status).toBe(404)
      expect(await json('/all/1?fields=replies{id}')).toMatchObject({ replies: [] })
      expect((await api.request(`/posts?${query}`, { method: 'DELETE' })).status).toBe(204)
      expect(await handler.count()).toBe(1)
    },
  )

  it('lets ada have them', async () => {
    const { json } = await serveWith(hookFor('ada'))
    expect(await json('/posts?tag=math&parent=1')).toMatchObject([{ id: '1' }])
    expect(await json('/all/1?fields=replies{id}')).toMatchObject({ replies: [{ id: '1' }] })
  })
})

it('sends no event of a similar name', async () => {
  const { api, handler } = await serveWith(joining({ $in: ['Ada', 'bob'] }))
  const response = await api.request('/posts', { headers: { Accept: 'text/event-stream' } })
  await handler.insert({ owner: 'ada' })
  await handler.insert({ owner: 'bob' })
  let text = ''
  for await (const chunk of response.body ?? []) {
    text += Buffer.from(chunk)
    if (text.includes('"bob"')) break
  }
  expect(text).not.toContain('"ada"')
})

it("matches a client's condition exactly once a hook has checked it", async () => {
  const { json } = await serveWith(({ filter }) => {
    if ((filter.owner.$eq ?? filter.owner) !== 'Ada')
      throw new ResourceError('forbidden', 'ask for your own posts')
  })
  expect(await json('/posts?owner=Ada')).toEqual([])
  expect(await json('/posts?filter={"owner":"Ada"}')).toEqual([])
})

it.each([joining, inPlace, spreading])("still tidies the client's own conditions (%#)", async (hookFor) => {
  const { api, handler, json } = await serveWith(hookFor('ada'))
  expect(await json('/posts?tag=Math')).toMatchObject([{ id: '1' }])
  expect(await json('/posts/1?tag=Math')).toMatchObject({ id: '1' })
  await api.request('/posts?tag=Math', { method: 'DELETE' })
  expect(await handler.count()).toBe(0)
})

it('lets a hook log the filter', async () => {
  const logged = new Set()
  const { json } = await serveWith(({ filter }) => void logged.add(inspect(filter)))
  expect(await json('/posts?tag=Math')).toMatchObject([{ id: '1' }])
  expect(logged).toContain("{ tag: { '$eq': 'Math' } }")
})
