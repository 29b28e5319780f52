import { HTTPException } from 'hono/http-exception'
import { defineResource } from 'redis-resources'
import { adminRouter } from 'redis-resources/admin'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()
const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string().optional() }) })

test('bad options are refused', async () => {
  const { store } = await admin(redis, [notes])
  const authorize = () => true
  expect(() => adminRouter(store, undefined as never)).toThrow(/authorize: is required/)
  expect(() => adminRouter(store, { authorize, readonly: true } as never)).toThrow(/"readOnly"/)
  expect(() => adminRouter(store, { authorize, origins: ['*'] })).toThrow(/exact origins/)
})

test('authorize guards every route and nothing beside them, and only true lets in', async () => {
  const { app } = await admin(redis, [notes], {
    authorize: async (c) => {
      if (c.req.header('X-Throw')) throw new HTTPException(403)
      c.header('WWW-Authenticate', 'Basic')
      return 'yes' as never
    },
  })
  app.get('/admin/health', (c) => c.text('ok'))
  for (const path of ['', '/', '/api/_resources', '/api/notes', '/api/none/1', '/api/_export/notes']) {
    const { status, headers } = await app.request(`/admin${path}`)
    expect([status, headers.get('WWW-Authenticate')], path).toEqual([401, 'Basic'])
  }
  expect((await app.request('/admin', { headers: { 'X-Throw': '1' } })).status).toBe(403)
  expect((await app.request('/admin/health')).status).toBe(200)
})

test('readOnly refuses writes', async () => {
  const { send, app } = await admin(redis, [notes], { readOnly: true })
  const replies = [
    await send('POST', 'notes', {}),
    await send('PUT', 'notes/a', {}),
    await send('DELETE', 'notes/a'),
  ]
  expect(replies.map(({ status }) => status)).toEqual([405, 405, 405])
  expect((await app.request('/admin')).status).toBe(200)
})

test('a write must come from the same origin or a listed one, and be small', async () => {
  const Origin = 'https://ui.test'
  const { send } = await admin(redis, [notes], { origins: [Origin], maxBodyBytes: 50 })
  const cases: [Record<string, string>, number][] = [
    [{ 'Sec-Fetch-Site': 'cross-site' }, 403],
    [{ 'Sec-Fetch-Site': 'same-site', 'Content-Type': 'text/plain' }, 403],
    [{ Origin: 'http://localhost:81' }, 403],
    [{ Origin: 'null' }, 403],
    [{ Origin: 'https://localhost' }, 201],
    [{ 'Sec-Fetch-Site': 'same-origin', Origin: 'https://proxy.test' }, 201],
    [{ 'Sec-Fetch-Site': 'cross-site', Origin }, 201],
  ]
  for (const [headers, status] of cases)
    expect((await send('POST', 'notes', {}, headers)).status).toBe(status)
  const { headers } = await send('GET', 'notes', undefined, { Origin })
  expect(headers.get('Access-Control-Allow-Origin')).toBe(Origin)
  expect(headers.get('Access-Control-Expose-Headers')).toContain('Content-Range')
  expect((await send('POST', 'notes', { text: 'x'.repeat(50) })).status).toBe(413)
})

test('a hidden field shows through no route, and survives an edit', async () => {
  const users = defineResource({
    name: 'users',
    schema: z.object({
      name: z.string(),
      secret: z.string(),
      login: z.object({ at: z.int(), secretKey: z.string() }),
    }),
    filterable: ['name', 'secret'],
    sortable: ['secret'],
    searchable: ['name', 'secret'],
    unique: [['name', 'secret']],
    indexes: [['name', 'secret']],
    hidden: ['secret', 'login.secretKey'],
  })
  const { store, send, get } = await admin(redis, [users])
  const hidden = { secret: 'hush', login: { at: 1, secretKey: 'hush' } }
  await store.handler('users').insertMany(['a', 'b'].map((id) => ({ id, name: id, ...hidden })))
  const replies = [
    await get('_resources'),
    await get('users'),
    await get('users/a'),
    await get('_explain/users', { filter: { name: 'a', q: 'a' } }),
    await get('_export/users'),
    await get('_export/users', { format: 'ndjson', columns: ['login'] }),
    await send('PUT', 'users/a', { login: { at: 2 } }),
    await send('PUT', 'users/a', { name: 'b' }),
    await send('POST', 'users', { name: 'c' }),
    await get('users', { filter: { secre: 1 } }),
    await get('_export/users', { columns: ['secre'] }),
    await send('DELETE', 'users/b'),
  ]
  expect(replies.map(({ status }) => status)).toEqual([
    200, 200, 200, 200, 200, 200, 200, 409, 422, 422, 422, 200,
  ])
  for (const { text } of replies) expect(text).not.toMatch(/secret|hush/)
  const refused = [
    await get('users', { filter: { secret_gte: 'h' } }),
    await get('users', { sort: ['secret', 'ASC'] }),
    await get('_facets/users', { by: 'secret' }),
    await get('_export/users', { columns: ['secret'] }),
  ]
  expect(refused.map(({ status }) => status)).toEqual([422, 422, 422, 422])
  expect((await get('users', { filter: { q: 'hush' } })).items).toEqual([])
  expect(await store.handler('users').get('a')).toMatchObject({
    secret: 'hush',
    login: { at: 2, secretKey: 'hush' },
  })
})

test('a preflight is answered without credentials, and allows only a listed origin', async () => {
  const origin = 'https://ui.test'
  const { app } = await admin(redis, [notes], { origins: [origin], authorize: () => false })
  const preflight = (path: string, Origin: string) =>
    app.request(`/admin/api/${path}`, {
      method: 'OPTIONS',
      headers: {
        Origin,
        'Access-Control-Request-Method': 'PUT',
        'Access-Control-Request-Headers': 'content-type,range',
      },
    })
  for (const path of ['notes', 'notes/a']) {
    const { status, headers } = await preflight(path, origin)
    expect([status, Object.fromEntries(headers)]).toMatchObject([
      204,
      {
        'access-control-allow-origin': origin,
        'access-control-allow-credentials': 'true',
        'access-control-allow-methods': expect.stringMatching(/PUT.*DELETE/),
        'access-control-allow-headers': 'content-type,range',
      },
    ])
    expect((await preflight(path, 'https://other.test')).headers.has('Access-Control-Allow-Origin')).toBe(
      false,
    )
  }
  const { status, headers } = await app.request('/admin/api/notes', { headers: { Origin: origin } })
  expect([status, headers.get('Access-Control-Allow-Origin')]).toEqual([401, origin])
  expect((await app.request('/admin/api/notes', { method: 'OPTIONS' })).status).toBe(401)
})
