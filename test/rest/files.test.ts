import { once } from 'node:events'
import { connect } from 'node:net'
import { serve as listen } from '@hono/node-server'
import { Validator } from '@seriousme/openapi-schema-validator'
import { Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { defineResource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { digest, MB, noise, pipe } from '../files/albums.js'
import { useRedis } from '../support/server.js'
import { clientOf, serve, storeOf } from './api.js'

const redis = useRedis()
const docs = defineResource({
  name: 'docs',
  schema: z.object({ tenant: z.string().default('t1') }),
  filterable: ['tenant'],
  files: { scan: { maxBytes: 10 }, film: { maxBytes: 8 * MB } },
})
const TEXT = { 'Content-Type': 'text/plain' }
const SCAN = '/docs/a%2Fb/files/scan'

async function serveDocs(binding = {}, options = {}) {
  const served = await serve(redis.url, docs, binding, options)
  const handler = served.store.handler('docs')
  await handler.insert({ id: 'a/b' })
  await handler.files.write('a/b', 'scan', Buffer.from('0123456789'), { contentType: 'text/plain' })
  return { ...served, handler, statusOf: async (...call) => (await served.send(...call)).status }
}

async function portOf(app) {
  const server = listen({ fetch: app.fetch, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false })
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  await once(server, 'listening')
  return server.address().port
}

it('puts, gets and deletes a file', async () => {
  const { send, statusOf } = await serveDocs()
  expect(await statusOf('DELETE', SCAN)).toBe(204)
  expect([await statusOf('GET', SCAN), await statusOf('DELETE', SCAN)]).toEqual([404, 404])
  expect(await statusOf('PUT', SCAN, 'first', TEXT)).toBe(201)
  const put = await send('PUT', SCAN, 'second', TEXT)
  const [got, head] = [await send('GET', SCAN), await send('HEAD', SCAN)]
  expect([put.status, got.text, head.text]).toEqual([204, 'second', ''])
  expect([...head.headers]).toEqual([...got.headers])
  expect(Object.fromEntries(got.headers)).toMatchObject({
    'content-type': 'text/plain',
    'content-length': '6',
    'accept-ranges': 'bytes',
    etag: put.headers.get('ETag'),
  })
  for (const path of ['/docs/none/files/scan', '/docs/a%2Fb/files/other']) {
    expect([await statusOf('GET', path), await statusOf('PUT', path, 'x', TEXT)]).toEqual([404, 404])
  }
})

it.each([
  ['bytes=2-4', 206, '234', 'bytes 2-4/10'],
  ['bytes=7-', 206, '789', 'bytes 7-9/10'],
  ['bytes=-2', 206, '89', 'bytes 8-9/10'],
  ['bytes=-20', 206, '0123456789', 'bytes 0-9/10'],
  ['bytes=9-99', 206, '9', 'bytes 9-9/10'],
  ['bytes=10-', 416, expect.stringContaining('10 bytes'), 'bytes */10'],
  ['bytes=-0', 416, expect.stringContaining('10 bytes'), 'bytes */10'],
  ['bytes=4-2', 200, '0123456789', null],
  ['bytes=0-1,4-5', 200, '0123456789', null],
])('answers Range: %s', async (Range, ...expected) => {
  const { status, text, headers } = await (await serveDocs()).send('GET', SCAN, undefined, { Range })
  expect([status, text, headers.get('Content-Range')]).toEqual(expected)
})

it('obeys conditional headers', async () => {
  const { send, statusOf } = await serveDocs()
  const tag = (await send('HEAD', SCAN)).headers.get('ETag')
  const resume = { Range: 'bytes=1-', 'If-Range': tag }
  expect(await statusOf('GET', SCAN, undefined, { 'If-None-Match': tag })).toBe(304)
  expect(await statusOf('GET', SCAN, undefined, resume)).toBe(206)
  expect(await statusOf('PUT', SCAN, 'x', { 'If-None-Match': '*' })).toBe(412)
  const racers = await Promise.all(
    ['xx', 'yy', 'zz'].map((body) => statusOf('PUT', SCAN, body, { ...TEXT, 'If-Match': tag })),
  )
  expect(racers.sort()).toEqual([204, 412, 412])
  expect(await statusOf('DELETE', SCAN, undefined, { 'If-Match': tag })).toBe(412)
  expect(await statusOf('GET', SCAN, undefined, resume)).toBe(200)
})

it('refuses a body that is too large or not the file itself', async () => {
  const { send, statusOf } = await serveDocs({}, { maxBodyBytes: 5 })
  const refusals = [
    [413, 'x'.repeat(11), {}],
    [413, 'x', { 'Content-Length': '11' }],
    [400, 'x', { 'Content-Length': '2' }],
    [400, 'x', { 'Content-Range': 'bytes 0-0/10' }],
    [415, 'x', { 'Content-Encoding': 'gzip' }],
    [415, 'x', { 'Content-Type': 'multipart/form-data; boundary=b' }],
    [422, 'x', { 'Content-Type': 'nonsense' }],
  ]
  for (const [status, body, headers] of refusals)
    expect(await statusOf('PUT', SCAN, body, headers)).toBe(status)
  expect((await send('GET', SCAN)).text).toBe('0123456789')
  expect(await statusOf('PUT', SCAN, 'x'.repeat(10))).toBe(204)
})

it.each([
  ['text/html', 'text/html', 'attachment'],
  ['image/svg+xml', 'image/svg+xml', 'attachment'],
  ['text/plain; a=b, text/html', 'text/plain; a=b, text/html', 'attachment'],
  ['text/javascript', 'application/octet-stream', 'attachment'],
  ['image/png', 'image/png', 'inline'],
])('serves %s so that it cannot run', async (type, served, disposition) => {
  const { send } = await serveDocs()
  await send('PUT', SCAN, '<script>', { 'Content-Type': type })
  expect(Object.fromEntries((await send('GET', SCAN)).headers)).toMatchObject({
    'content-type': served,
    'content-disposition': `${disposition}; filename="scan"`,
    'content-security-policy': expect.stringMatching(/^sandbox;/),
    'x-content-type-options': 'nosniff',
  })
})

it('needs read to get a file and update to change it', async () => {
  const statuses = async (modes) => {
    const { statusOf } = await serveDocs({ modes })
    return [await statusOf('GET', SCAN), await statusOf('PUT', SCAN, 'x'), await statusOf('DELETE', SCAN)]
  }
  expect(await statuses(['read', 'list', 'create'])).toEqual([200, 405, 405])
  expect(await statuses(['list', 'update'])).toEqual([405, 204, 204])
})

it('keeps to the scope, also when the item leaves it during an upload', async () => {
  const { app, send, handler } = await serveDocs({
    scope: (c) => ({ tenant: c.req.header('X-Tenant') ?? 't1' }),
  })
  for (const [method, body] of [['GET'], ['PUT', 'x'], ['DELETE']]) {
    const [foreign, missing] = await Promise.all(
      [SCAN, '/docs/a%2Fc/files/scan'].map((path) => send(method, path, body, { 'X-Tenant': 't2' })),
    )
    expect([foreign.status, foreign.text.replace('a/b', 'a/c')]).toEqual([404, missing.text])
  }
  expect((await send('GET', SCAN)).headers.get('Cache-Control')).toBe('private, no-cache')
  const source = pipe()
  const put = app.request(SCAN, { method: 'PUT', body: source.stream, duplex: 'half' })
  await expect.poll(async () => (await send('HEAD', `${SCAN}?follow=1`)).headers.get('ETag')).toBeNull()
  await handler.update('a/b', { tenant: 't2' })
  source.end()
  expect((await put).status).toBe(404)
  expect((await handler.files.read('a/b', 'scan')).size).toBe(10)
})

it("lets the item's hooks refuse", async () => {
  const beforeUpdate = () => {
    throw new HTTPException(403)
  }
  const { statusOf } = await serveDocs({ hooks: { beforeUpdate, afterFind: () => [] } })
  expect([
    await statusOf('GET', SCAN),
    await statusOf('PUT', SCAN, 'x'),
    await statusOf('DELETE', SCAN),
  ]).toEqual([404, 403, 403])
})

it('serves the files of a child under its own parent only, and describes them', async () => {
  const tenants = defineResource({ name: 'tenants', schema: z.object({}) })
  const store = await storeOf(redis.url, tenants, docs)
  await store.handler('tenants').insertMany([{ id: 't1' }, { id: 't2' }])
  await store.handler('docs').insert({ id: 'd' })
  const send = clientOf(restRouter(store, { tenants: { children: { docs: { field: 'tenant' } } } }))
  expect((await send('PUT', '/tenants/t1/docs/d/files/scan', 'x')).status).toBe(201)
  expect((await send('GET', '/tenants/t2/docs/d/files/scan')).status).toBe(404)
  const { body } = await send('GET', '/openapi.json')
  expect(await new Validator().validate(body)).toEqual({ valid: true })
  expect(Object.keys(body.paths['/tenants/{tenantsId}/docs/{id}/files/film'])).toEqual(
    expect.arrayContaining(['get', 'put', 'delete']),
  )
  const clashing = { docs: { children: { files: { resource: 'docs', field: 'tenant' } } } }
  expect(() => restRouter(store, clashing)).toThrow(/where the files of docs are served/)
})

it('never stores what is left of a body that middleware has read', async () => {
  const { store, handler } = await serveDocs()
  const app = new Hono().use((c, next) => c.req.text().then(next))
  const send = clientOf(app.route('/', restRouter(store, { docs: {} }, { onError: () => undefined })))
  expect((await send('PUT', SCAN, 'x')).status).toBe(500)
  expect((await handler.files.read('a/b', 'scan')).size).toBe(10)
})

it('streams over sockets, and breaks off a follower whose uploader hangs up', async () => {
  const { app, handler } = await serveDocs({}, { onError: () => undefined })
  const port = await portOf(app)
  const url = `http://127.0.0.1:${port}/docs/a%2Fb/files/film`
  const put = (bytes) => fetch(url, { method: 'PUT', body: new Blob([bytes]).stream(), duplex: 'half' })
  expect((await put(noise(8 * MB))).status).toBe(201)
  expect((await put(noise(8 * MB + 1))).status).toBe(413)
  expect(digest(Buffer.from(await (await fetch(url)).arrayBuffer()))).toBe(digest(noise(8 * MB)))

  const socket = connect(port, '127.0.0.1')
  socket.write(`PUT ${new URL(url).pathname} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nhalf`)
  await expect
    .poll(async () => (await fetch(`${url}?follow=1`, { method: 'HEAD' })).headers.get('ETag'))
    .toBeNull()
  const reader = (await fetch(`${url}?follow=1`)).body.getReader()
  expect(Buffer.from((await reader.read()).value).toString()).toBe('half')
  socket.destroy()
  await expect(reader.read()).rejects.toThrow()
  expect((await handler.files.read('a/b', 'film')).size).toBe(8 * MB)
})
