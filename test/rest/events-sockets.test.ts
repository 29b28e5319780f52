import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect, createServer as createHttp2Server } from 'node:http2'
import type { AddressInfo, Server } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { serve } from './api.js'
import { EVENTS, Listener, listen } from './event-client.js'

const redis = useRedis()

const notes = defineResource({
  name: 'notes',
  schema: z.object({ text: z.string().default('') }),
  changes: { maxLength: 1000 },
})

async function originOf(server: Server): Promise<string> {
  onTestFinished(() => void server.close())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

async function overSocket(app: Hono): Promise<() => Promise<Listener>> {
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }))
  onTestFinished(() => server.closeAllConnections())
  const origin = await originOf(server)
  return async () => Listener.of(await fetch(`${origin}/notes`, { headers: EVENTS }))
}

/** All connections to Redis but the test's own. */
async function connections(): Promise<number> {
  return (
    String(await redis.client.client('LIST'))
      .trim()
      .split('\n').length - 1
  )
}

test('1,000 listeners share one more connection, which closes when the last has gone', {
  tags: ['slow'],
}, async () => {
  const { app, store } = await serve(redis.url, notes)
  const open = await overSocket(app)
  const listeners: Listener[] = []
  while (listeners.length < 1000) listeners.push(...(await Promise.all(Array.from({ length: 50 }, open))))
  await store.handler('notes').insertMany([{ id: 'a' }, { id: 'b' }])
  const seen = await Promise.all(listeners.map((listener) => listener.take(2)))
  expect(seen).toEqual(listeners.map(() => ['insert a', 'insert b']))
  expect(await connections()).toBe(2)
  await Promise.all(listeners.map((listener) => listener.close()))
  await expect.poll(connections).toBe(1)
})

test('a client that stops reading stops its own stream only, and later misses nothing', {
  tags: ['slow'],
}, async () => {
  const prepared = new Map<Request, number>()
  const { app, store } = await serve(redis.url, notes, {
    hooks: { afterFind: (c) => void prepared.set(c.req.raw, (prepared.get(c.req.raw) ?? 0) + 1) },
  })
  const open = await overSocket(app)
  const [slow, quick] = [await open(), await open()]
  const ids = Array.from({ length: 150 }, (_, i) => `n${i}`)
  for (const id of ids) {
    await store.handler('notes').insert({ id, text: 'x'.repeat(200_000) })
    expect(await quick.take(1)).toEqual([`insert ${id}`])
  }
  // The buffers of the two sockets take the first few megabytes.
  expect(Math.min(...prepared.values())).toBeLessThan(ids.length / 2)
  expect(await slow.take(ids.length)).toEqual(ids.map((id) => `insert ${id}`))
})

test('closing the store ends its streams, and does not wait for a client that reads nothing', async () => {
  const { app, store } = await serve(redis.url, notes)
  const reading = await (await overSocket(app))()
  await listen(app, '/notes')
  await store.handler('notes').insertMany([{}, {}, {}, {}, {}])
  await reading.take(5)
  await store.close()
  expect(await reading.block()).toBeUndefined()
  await expect.poll(connections).toBe(0)
})

test('an aborted request, a HEAD and a response that is thrown away leave no listener', async () => {
  const { app, send } = await serve(redis.url, notes)
  const replacing = new Hono()
    .use(async (c, next) => {
      await next()
      c.res = new Response('other')
    })
    .route('/', app)
  expect(await (await replacing.request('/notes', { headers: EVENTS })).text()).toBe('other')
  await send('HEAD', '/notes', undefined, EVENTS)
  const aborting = new AbortController()
  const request = new Request('http://localhost/notes', { headers: EVENTS, signal: aborting.signal })
  await Listener.of(await app.request(request))
  await expect.poll(connections).toBe(2)
  aborting.abort()
  await expect.poll(connections).toBe(1)
  expect(request.signal.aborted).toBe(true)
})

test('it works over HTTP/2', async () => {
  const { app, send } = await serve(redis.url, notes)
  const server = createHttp2Server(getRequestListener(app.fetch, { overrideGlobalObjects: false }))
  const session = connect(await originOf(server))
  onTestFinished(() => session.destroy())
  const stream = session.request({ ':path': '/notes', ...EVENTS })
  let text = ''
  stream.on('data', (chunk) => {
    text += chunk
  })
  await once(stream, 'response')
  await send('PUT', '/notes/a', {})
  await expect.poll(() => text).toContain('event: insert')
})
