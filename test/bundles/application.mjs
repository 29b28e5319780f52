// Uses each part of the package once and checks the results, to show that it works in a bundle or another runtime.
// It starts its own Redis, unless its argument is the URL of a server that is there for this run alone.
import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { Redis } from 'ioredis'
import { defineResource, openStore, ResourceError } from 'redis-resources'
import { adminRouter, keysRouter } from 'redis-resources/admin'
import { startLocalRedis } from 'redis-resources/local'
import { restRouter } from 'redis-resources/rest'
import { z } from 'zod'

const users = defineResource({
  name: 'users',
  schema: z.object({
    name: z.string(),
    email: z.string().trim().toLowerCase(),
    age: z.int().describe('In whole years'),
    bio: z.string().default(''),
  }),
  filterable: ['name', 'email', 'age'],
  sortable: ['age'],
  searchable: ['bio'],
  unique: ['email'],
  changes: { maxLength: 100 },
  files: { avatar: { maxBytes: 1_000_000 } },
})
const posts = defineResource({
  name: 'posts',
  schema: z.object({ author: z.string(), text: z.string() }),
  references: { author: { to: 'users', onDelete: 'cascade' } },
})

const BYTES = Uint8Array.from({ length: 600_000 }, (_, i) => i % 251)
const idsOf = (items) => items.map(({ id }) => id).join(' ')
const refused = (call, code) =>
  assert.rejects(call, (error) => {
    assert.deepEqual([error instanceof ResourceError, error.code], [true, code])
    return true
  })

async function checkQueries(store) {
  const handler = store.handler('users')
  const found = async (filter) => idsOf((await handler.find({ filter, sort: '-age' })).items)
  await handler.insertMany([
    { id: 'ada', name: 'Ada', email: ' Ada@Example.com ', age: 36, bio: 'Likes crème brûlée' },
    { id: 'bob', name: 'Bob', email: 'bob@example.com', age: 17 },
    { id: 'cy', name: 'Cy', email: 'cy@example.com', age: 52, bio: '東京に住む' },
  ])
  assert.equal(await found({ age: { $gte: 18 } }), 'cy ada')
  assert.equal(await found({ name: { $regex: '^[A-B].+[ab]$' } }), 'ada bob')
  assert.equal(await found({ $text: 'creme brul' }), 'ada')
  assert.equal(await found({ $text: '東京' }), 'cy')
  assert.equal(await found({ email: ' ADA@example.com' }), 'ada')
  assert.equal((await handler.get('ada')).email, 'ada@example.com')
  await refused(handler.insert({ name: 'Eve', email: 'BOB@example.com', age: 20 }), 'conflict')
  await refused(handler.insert({ name: 'Eve', email: 'eve@example.com', age: 'old' }), 'invalid_item')
  await refused(handler.find({ filter: { bio: '' } }), 'invalid_query')
}

async function checkWrites(store) {
  const handler = store.handler('users')
  const changes = handler.watch()[Symbol.asyncIterator]()
  await store.transaction(async (tx) => {
    await tx.handler('users').update('bob', { $inc: { age: 1 } })
    await tx.handler('posts').insert({ id: 'hello', author: 'bob', text: 'Hello' })
  })
  const { type, item } = (await changes.next()).value
  assert.deepEqual([type, item.id, item.age], ['update', 'bob', 18])
  await changes.return()
  await refused(store.handler('posts').insert({ author: 'nobody', text: '' }), 'reference_violation')

  await handler.files.write('ada', 'avatar', new Blob([BYTES]).stream(), { contentType: 'image/png' })
  const { stream } = await handler.files.read('ada', 'avatar')
  assert.ok(Buffer.from(await new Response(stream).arrayBuffer()).equals(BYTES))
}

/** A read of several megabytes asks the runtime how much memory is free. */
async function checkLargeRead(store) {
  const handler = store.handler('posts')
  const text = 'x'.repeat(100_000)
  await handler.insertMany(Array.from({ length: 40 }, () => ({ author: 'cy', text })))
  const { items } = await handler.find({ filter: { author: 'cy' } })
  assert.equal(items.filter((item) => item.text === text).length, 40)
  await store.handler('users').delete('cy')
  assert.equal(idsOf((await handler.find()).items), 'hello')
}

/** The store has to tell Redis's error replies apart, and minified code has other class names. */
async function checkRecovery(store, client) {
  const handler = store.handler('users')
  await client.script('FLUSH')
  assert.equal((await handler.update('ada', { $inc: { age: 1 } })).age, 37)
  await client.config('SET', 'maxmemory', '1')
  await refused(handler.update('ada', { name: 'Ada L' }), 'out_of_memory')
  await client.config('SET', 'maxmemory', '0')
  await client.client('KILL', 'TYPE', 'normal')
  assert.equal((await handler.get('ada')).name, 'Ada')
}

async function checkRest(request) {
  const list = await request('/api/users?filter={age:{$gte:18}}&sort=age&total=1')
  assert.deepEqual([idsOf(await list.json()), list.headers.get('X-Total')], ['bob ada', '2'])

  const body = JSON.stringify({ id: 'di', name: 'Di', email: 'di@example.com', age: 29 })
  const post = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body }
  await request('/api/users', post, 201)
  assert.equal((await (await request('/api/users', post, 409)).json()).error, 'conflict')

  await request('/api/users/di/files/avatar', { method: 'PUT', body: BYTES }, 201)
  const part = await request('/api/users/di/files/avatar', { headers: { Range: 'bytes=251-253' } }, 206)
  assert.deepEqual([...new Uint8Array(await part.arrayBuffer())], [0, 1, 2])

  const description = await (await request('/api/openapi.json')).json()
  assert.ok(description.paths['/users'].post)
  assert.match(JSON.stringify(description.components), /In whole years/)
  assert.match(await pageOf(await request('/api/docs')), /In whole years/)
}

/** A GET on a bare socket, since the `fetch` of Bun 1.3 does not tell when a connection is cut. */
function rawGet(port, path, accept) {
  const socket = connect(port, '127.0.0.1').on('error', () => {})
  socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\nAccept: ${accept}\r\nConnection: close\r\n\r\n`)
  let reply = ''
  socket.on('data', (data) => {
    reply += data
  })
  /** Gives the reply so far, once it has this text or the connection has closed. */
  async function until(text) {
    while (!socket.destroyed && !(text && reply.includes(text))) await sleep(10)
    return reply
  }
  return { until, close: () => socket.destroy() }
}

async function checkEvents(store, port) {
  const events = rawGet(port, '/api/users?name=Di', 'text/event-stream')
  await events.until('id: ')
  // By default Bun would cut the stream after about ten seconds of silence.
  if (globalThis.Bun) await sleep(13_000)
  await store.handler('users').update('di', { bio: 'Listens' })
  assert.match(await events.until('Listens'), /^event: update\ndata: .*"bio":"Listens"/m)
  events.close()
}

/** A download that breaks off must lack the empty chunk that ends a complete one. */
async function checkBrokenDownload(store, port) {
  let download
  async function* source() {
    yield Buffer.alloc(600_000, 'x')
    download = rawGet(port, '/api/users/bob/files/avatar?follow=1', '*/*')
    await download.until('xxx')
    throw new Error('the source broke')
  }
  await assert.rejects(store.handler('users').files.write('bob', 'avatar', source()), /the source broke/)
  const reply = await download.until()
  assert.match(reply.slice(0, 1000), /^HTTP\/1.1 200 .*transfer-encoding: chunked/is)
  assert.doesNotMatch(reply.slice(-10), /\r\n0\r\n\r\n$/)
}

/** Checks that the page's script parses, and that the page's policy lets it run. */
async function pageOf(response) {
  const html = await response.text()
  const [, script] = /<script[^>]*>(.+?)<\/script>/s.exec(html)
  new Function(script)
  const hash = createHash('sha256').update(script).digest('base64')
  assert.ok(response.headers.get('Content-Security-Policy').includes(hash))
  return html
}

async function checkAdmin(request) {
  assert.match(await pageOf(await request('/admin')), /<style>.{5000,}<\/style>.*Includes Preact/s)
  const list = await request('/admin/api/users?sort=["age","DESC"]&range=[0,1]')
  assert.deepEqual([idsOf(await list.json()), list.headers.get('Content-Range')], ['ada di', 'users 0-1/3'])
  const csv = await request('/admin/api/_export/users?format=csv&columns=["name","age"]&sort=["age","ASC"]')
  assert.deepEqual((await csv.text()).trim().split(/\r?\n/), ['name,age', 'Bob,18', 'Di,29', 'Ada,37'])
  assert.equal((await (await request('/keys/0/greeting')).json()).result, 'hello')
}

/** Listens with the runtime's own server. */
async function listen({ fetch }) {
  const options = { hostname: '127.0.0.1', port: 0, fetch }
  if (globalThis.Bun) {
    const server = Bun.serve(options)
    return { port: server.port, close: () => server.stop(true) }
  }
  if (globalThis.Deno) {
    const server = Deno.serve({ ...options, onListen() {} }, fetch)
    return { port: server.addr.port, close: () => server.shutdown() }
  }
  // It logs the failure of the download that is broken on purpose.
  const server = serve(options)
  await once(server, 'listening')
  return { port: server.address().port, close: () => server.close().closeAllConnections() }
}

async function main(url) {
  const local = url ? undefined : await startLocalRedis()
  const redis = url ?? local.url
  const client = new Redis(redis)
  const store = await openStore({ redis, namespace: 'smoke', resources: [users, posts] })
  await checkQueries(store)
  await checkWrites(store)
  await checkLargeRead(store)
  await checkRecovery(store, client)

  const app = new Hono()
    .route('/api', restRouter(store, { users: { modes: ['list', 'read', 'create', 'update'] } }))
    .route('/admin', adminRouter(store, { authorize: () => true }))
    .route('/keys', keysRouter(store, { authorize: () => true }))
  const server = await listen(app)
  const request = async (path, init, status = 200) => {
    const response = await fetch(`http://127.0.0.1:${server.port}${path}`, init)
    if (response.status !== status) assert.fail(`${path}: ${response.status} ${await response.text()}`)
    return response
  }
  await client.set('greeting', 'hello')
  await checkRest(request)
  await checkEvents(store, server.port)
  await checkBrokenDownload(store, server.port)
  await checkAdmin(request)
  assert.deepEqual(await store.check(), { ok: true, problems: [] })

  // Nothing calls `process.exit`, so a timer or a socket that stays open makes the run hang.
  await store.close()
  await server.close()
  client.disconnect()
  await local?.stop()
  console.log('The application works.')
}

// No top-level await, which a CommonJS bundle cannot have. A process that ends before `main` does has failed.
process.exitCode = 1
main(process.argv[2]).then(() => {
  process.exitCode = 0
})
