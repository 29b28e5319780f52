import simpleRestProvider from 'ra-data-simple-rest'
import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { admin, listening } from './api.js'

const redis = useRedis()
const users = defineResource({
  name: 'users',
  schema: z.object({
    name: z.string(),
    age: z.int().optional(),
    code: z
      .string()
      .transform((text) => `#${text}`)
      .optional(),
    address: z.object({ city: z.string(), zip: z.string().optional() }).optional(),
  }),
  sortable: ['age'],
})
const posts = defineResource({
  name: 'posts',
  schema: z.object({ author: z.string() }),
  references: { author: { to: 'users' } },
})
const page = { pagination: { page: 1, perPage: 2 }, sort: { field: 'id', order: 'ASC' as const }, filter: {} }

async function start() {
  const served = await admin(redis, [users, posts])
  await served.store
    .handler('users')
    .insertMany(['a', 'b', 'c'].map((id, age) => ({ id, name: id, age, code: id })))
  return { ...served, client: simpleRestProvider(await listening(served.app)) }
}

test('the client drives all nine of its methods', async () => {
  const { client } = await start()
  expect(await client.getList('users', { ...page, sort: { field: 'age', order: 'DESC' } })).toMatchObject({
    data: [{ id: 'c' }, { id: 'b' }],
    total: 3,
  })
  expect(await client.getList('posts', page)).toEqual({ data: [], total: 0 })
  expect((await client.getMany('users', { ids: ['a', 'c', 7] })).data).toMatchObject([
    { id: 'a' },
    { id: 'c' },
  ])
  const post = (await client.create('posts', { data: { author: 'a' } })).data
  expect(await client.getManyReference('posts', { ...page, target: 'author', id: 'a' })).toEqual({
    data: [post],
    total: 1,
  })
  const read = (await client.getOne('users', { id: 'b' })).data
  const edit = { id: 'b', data: { ...read, name: 'B', age: null }, previousData: read }
  const { data } = await client.update('users', edit)
  expect([data.name, data.code, data.age]).toEqual(['B', '#b', undefined])
  await expect(client.update('users', edit)).rejects.toMatchObject({
    status: 412,
    message: expect.stringContaining('someone else'),
  })
  expect((await client.updateMany('users', { ids: ['b', 'c'], data: { age: 9 } })).data).toEqual(['b', 'c'])
  expect((await client.delete('users', { id: 'c' })).data).toMatchObject({ name: 'c', age: 9, code: '#c' })
  await expect(client.delete('users', { id: 'a' })).rejects.toMatchObject({ status: 409 })
  expect((await client.deleteMany('posts', { ids: [post.id] })).data).toEqual([post.id])
})

test('an embedded item can be sent back, and a clone created', async () => {
  const { client } = await start()
  const { id, ...clone } = (await client.create('posts', { data: { author: 'a' } })).data
  const { data } = await client.getOne('posts', { id, meta: { embed: ['author'] } })
  expect(data.author).toMatchObject({ name: 'a' })
  expect((await client.update('posts', { id, data, previousData: data })).data.author).toBe('a')
  expect((await client.create('posts', { data: clone })).data.id).not.toBe(id)
})

test('ids hold any characters', async () => {
  const { client, store, send } = await start()
  for (const id of ['a/b', '%2F', '100%', 'x\r\ny', '?#& +', '雪😀', '_resources']) {
    await client.create('users', { data: { id, name: id } })
    expect((await client.delete('users', { id })).data.name).toBe(id)
  }
  await store.handler('users').insert({ id: '..', name: 'dots' })
  expect((await send('PUT', 'users?id=..', { age: 1 })).body).toMatchObject({ name: 'dots', age: 1 })
})

test('$unset removes a field, and If-Match guards a delete', async () => {
  const { send } = await start()
  const { body } = await send('PUT', 'users/a', {
    address: { city: 'Oslo', zip: '1' },
    $unset: ['age', 'address.zip'],
  })
  expect([body.age, body.address]).toEqual([undefined, { city: 'Oslo' }])
  for (const path of ['name', 'nope', 'id'])
    expect((await send('PUT', 'users/a', { $unset: [path] })).status).toBe(422)
  expect((await send('PUT', 'users/none', { name: 'x' })).status).toBe(404)
  expect((await send('DELETE', 'users/a', undefined, { 'If-Match': '"old"' })).status).toBe(412)
  expect((await send('DELETE', 'users/a', undefined, { 'If-Match': `"${body._etag}"` })).status).toBe(200)
})
