import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()
const users = defineResource({
  name: 'users',
  schema: z.object({ name: z.string(), secret: z.string().default('hush') }),
  hidden: ['secret'],
})
const shape = {
  authorId: z.string().nullable(),
  editor_id: z.string().optional(),
  fanIds: z.array(z.string()),
}
const references = { authorId: { to: 'users' }, editor_id: { to: 'users' }, fanIds: { to: 'users' } } as const
const embed = ['author', 'editor', 'fans']

async function start(schema: z.ZodObject) {
  const served = await admin(redis, [users, defineResource({ name: 'posts', schema, references })])
  await served.store.handler('users').insertMany(['a', 'b'].map((id) => ({ id, name: id })))
  return { ...served, posts: served.store.handler('posts') }
}

test.each([
  ['strict', z.strictObject(shape)],
  ['loose', z.looseObject(shape)],
])('under a %s schema, items come beside their ids and are not stored when sent back', async (_, schema) => {
  const { posts, get, send } = await start(schema)
  const full = { id: 'full', authorId: 'a', editor_id: 'b', fanIds: ['b', 'a'] }
  const stored = await posts.insertMany([{ id: 'bare', authorId: null, fanIds: [] }, full])
  const { items, text } = await get('posts', { embed })
  const [a, b] = [{ name: 'a' }, { name: 'b' }]
  expect(items[1]).toMatchObject({ ...full, author: a, editor: b, fans: [b, a] })
  expect(text).not.toContain('hush')
  for (const [i, item] of items.entries()) {
    const { body } = await send('PUT', `posts/${item.id}`, { ...item, authorId: 'b' })
    expect([body.authorId, Object.keys(body).sort()]).toEqual(['b', Object.keys(stored[i]).sort()])
  }
})

test("a loose item's own field of that name outlasts an edit", async () => {
  const { posts, get, send } = await start(z.looseObject(shape))
  for (const authorId of [null, 'a']) {
    const { id } = await posts.insert({ authorId, fanIds: [], author: 'A guest' })
    const { body } = await send('PUT', `posts/${id}`, (await get(`posts/${id}`, { embed })).body)
    expect(body).toMatchObject({ authorId, author: 'A guest' })
  }
})
