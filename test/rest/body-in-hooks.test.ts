import { type Context, Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { listening } from '../admin/api.js'
import { useRedis } from '../support/server.js'
import { clientOf, serve, storeOf, users } from './api.js'

const redis = useRedis()
const TEXT = '{"name":"Zoë"}'

test.each(['before', 'scope', 'hook', 'after'])('the body is there for all, from %s on', async (first) => {
  const places = ['before', 'scope', 'hook', 'after']
  const readers = places.slice(places.indexOf(first))
  let seen: unknown[] = []
  const read = async (place: string, c: Context): Promise<void> => {
    if (readers.includes(place)) seen.push([place, await c.req.json(), await c.req.text()])
  }
  const hook = (c: Context) => read('hook', c)
  const scope = (c: Context) => read('scope', c).then(() => ({}))
  const router = restRouter(await storeOf(redis.url, users), {
    users: { scope, hooks: { beforeInsert: hook, afterUpdate: hook } },
  })
  const app = new Hono().use(async (c, next) => {
    await read('before', c)
    await next()
    await read('after', c)
  })
  const { origin } = new URL(await listening(app.route('/', router)))
  const headers = { 'Content-Type': 'application/json' }
  for (const send of [
    () => app.request('/users/a', { method: 'PUT', headers, body: TEXT }),
    () => fetch(`${origin}/users/a`, { method: 'PATCH', headers, body: TEXT }),
    () =>
      fetch(`${origin}/users`, { method: 'POST', headers, body: new Blob([TEXT]).stream(), duplex: 'half' }),
  ]) {
    seen = []
    expect(await (await send()).json()).toMatchObject({ name: 'Zoë' })
    expect(seen).toEqual(readers.map((place) => [place, { name: 'Zoë' }, TEXT]))
  }
})

test('a hook gets the text in the charset of the request', async () => {
  const { send } = await serve(redis.url, users, {
    hooks: { beforeInsert: async (c, data) => ({ ...data, nickname: (await c.req.json()).name }) },
  })
  expect((await send('POST', '/users', Buffer.from(`\ufeff${TEXT}`, 'utf16le'))).body.nickname).toBe('Zoë')
})

test('a scope that reads the body lifts neither the size limit nor the check of its bytes', async () => {
  const scope = (c: Context) => c.req.json().then(() => ({}))
  const { send } = await serve(redis.url, users, { scope }, { maxBodyBytes: 20 })
  expect((await send('POST', '/users', 'x'.repeat(21))).status).toBe(413)
  expect((await send('POST', '/users', Buffer.from(TEXT, 'latin1'))).status).toBe(400)
})

test('bytes that earlier middleware has replaced are refused', async () => {
  const app = new Hono().use((c, next) => c.req.json().then(next))
  const send = clientOf(app.route('/', restRouter(await storeOf(redis.url, users), { users: {} })))
  const post = (bytes: Buffer) => send('POST', '/users', bytes, { 'Content-Length': String(bytes.length) })
  expect((await post(Buffer.from(TEXT, 'latin1'))).status).toBe(400)
  expect((await post(Buffer.from('{"name":"\ufffd"}'))).body.name).toBe('\ufffd')
})

test('a hook that uses up an upload leaves the file as it was', async () => {
  const notes = defineResource({ name: 'notes', schema: z.object({}), files: { scan: { maxBytes: 10 } } })
  const { send, store } = await serve(redis.url, notes, {
    hooks: { beforeUpdate: async (c) => void (await c.req.text()) },
  })
  await store.handler('notes').insert({ id: 'a' })
  await store.handler('notes').files.write('a', 'scan', Buffer.from('old'))
  expect((await send('PUT', '/notes/a/files/scan', 'new')).status).toBeGreaterThanOrEqual(400)
  expect((await send('GET', '/notes/a/files/scan')).text).toBe('old')
})
