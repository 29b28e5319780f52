import { defineResource } from 'redis-resources'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { expectIssue, serve, users } from './api.js'
import { EVENTS, listen } from './event-client.js'

const redis = useRedis()

const notes = defineResource({
  name: 'notes',
  schema: z.object({ text: z.string().default(''), rank: z.int().default(0), big: z.bigint().optional() }),
  filterable: ['rank', 'text'],
  changes: { maxLength: 10 },
})

const numbered = (count: number): { id: string }[] =>
  Array.from({ length: count }, (_, i) => ({ id: `n${i}` }))

test('each change is an event with its cursor, and the item as a read shows it', async () => {
  const { app, send, store } = await serve(redis.url, notes, { cacheControl: 'public, max-age=60' })
  const listener = await listen(app, '/notes')
  expect(Object.fromEntries(listener.response.headers)).toEqual({
    'content-type': 'text/event-stream',
    'cache-control': 'private, no-cache, no-transform',
    'x-accel-buffering': 'no',
    vary: 'Accept',
  })
  const id = 'a\n\nevent: b'
  const { body: item } = await send('POST', '/notes', { id, text: 'é\r\ndata: x', big: '9007199254740993' })
  const first = await listener.next()
  expect(first).toEqual({
    id: first.id,
    event: 'insert',
    data: { cursor: first.id, type: 'insert', id, item },
  })
  await store.handler('notes').update(id, { rank: 1 })
  await store.handler('notes').delete(id)
  await store.handler('notes').insert({ id: 'brief' }, { ttl: 0.01 })
  expect(await listener.take(4)).toEqual([`update ${id}`, `delete ${id}`, 'insert brief', 'expire brief'])
})

test.each(['/notes?filter={rank:{$gte:5}}', '/notes/?rank[gte]=5&_=1', '/notes/top'])(
  'at %s, an item arrives when it comes to match and leaves as it last matched',
  async (path) => {
    const aliases = { top: { filter: { rank: { $gte: 5 } }, limit: 1 } }
    const { app, send } = await serve(redis.url, notes, { aliases })
    const listener = await listen(app, path)
    await send('PUT', '/notes/a', {})
    const { body: item } = await send('PATCH', '/notes/a', { rank: 5 })
    await send('PATCH', '/notes/a', { rank: 1, text: 'new', big: '1' })
    expect((await listener.next()).data).toMatchObject({ type: 'insert', item })
    const { event, data } = await listener.next()
    expect([event, data.item]).toEqual(['delete', item])
  },
)

test('it resumes without a gap or a repeat, even from before the first event', async () => {
  const { app, store } = await serve(redis.url, notes)
  const early = await listen(app, '/notes', { 'Last-Event-ID': '' })
  await early.close()
  await store.handler('notes').insertMany(numbered(3))
  const byParameter = await listen(app, `/notes?after=${early.start}`)
  const { id = '', data } = await byParameter.next()
  expect(data.id).toBe('n0')
  const byHeader = await listen(app, `/notes?after=${early.start}`, { 'Last-Event-ID': id })
  await store.handler('notes').delete('n0')
  expect(byHeader.start).toBe(id)
  expect(await byHeader.take(3)).toEqual(['insert n1', 'insert n2', 'delete n0'])
})

test('a cursor that was trimmed away is an error before the stream, and its last event after', async () => {
  const { app, send, store } = await serve(redis.url, notes)
  const slow = await listen(app, '/notes')
  await store.handler('notes').insertMany(numbered(30))
  const refused = await send('GET', '/notes', undefined, { ...EVENTS, 'Last-Event-ID': slow.start })
  expect([refused.status, refused.body.error]).toEqual([422, 'cursor_expired'])
  expect(await slow.next()).toEqual({ id: undefined, event: 'error', data: refused.body })
  expect(await slow.block()).toBeUndefined()
})

test('what a stream cannot do is refused by name', async () => {
  const { send } = await serve(redis.url, notes)
  for (const query of [
    'sort=id',
    'limit=1',
    'page=1',
    'total=1',
    'after=x',
    'filter={a:1}',
    'rank=x',
    'fields=a',
  ]) {
    expectIssue(await send('GET', `/notes?${query}`, undefined, EVENTS), query.split('=')[0] as string)
  }
  expectIssue(await send('GET', '/notes?after=1-1-a&after=1-2-b', undefined, EVENTS), 'after', 'once')
  expectIssue(await send('GET', '/notes', undefined, { ...EVENTS, 'Last-Event-ID': 'x' }), 'Last-Event-ID')
})

test('it needs the mode list, and a resource with changes', async () => {
  const unlisted = await serve(redis.url, notes, { modes: ['read', 'create'] })
  expect((await unlisted.send('GET', '/notes', undefined, EVENTS)).status).toBe(405)
  const { send } = await serve(redis.url, users)
  const { body } = await send('GET', '/users', undefined, EVENTS)
  expect(body).toMatchObject({ code: 406, error: 'unsupported', message: expect.stringContaining('changes') })
  expect((await send('GET', '/users', undefined, { Accept: 'text/event-stream, */*' })).text).toBe('[]')
})

test.each([
  ['Text/Event-Stream; charset=utf-8', 'text/event-stream'],
  ['*/*, text/event-stream', 'text/event-stream'],
  ['text/event-stream, application/json', 'text/event-stream'],
  ['application/json;q=0.5, text/event-stream', 'text/event-stream'],
  ['application/json, text/event-stream', 'application/json'],
  ['text/event-stream;q=0', 'application/json'],
  ['text/*', 'application/json'],
])('Accept: %s gets %s, and HEAD says so without a stream', async (Accept, type) => {
  const { send } = await serve(redis.url, notes)
  const { status, headers, text } = await send('HEAD', '/notes', undefined, { Accept })
  expect([status, headers.get('Content-Type'), headers.get('Vary'), text]).toEqual([200, type, 'Accept', ''])
})

test('another site can listen and resume', async () => {
  const Origin = 'https://app.example'
  const cors = { origin: [Origin], allowHeaders: ['Authorization'] }
  const { app, send } = await serve(redis.url, notes, {}, { cors })
  const preflight = await send('OPTIONS', '/notes', undefined, {
    Origin,
    'Access-Control-Request-Method': 'GET',
  })
  expect(preflight.headers.get('Access-Control-Allow-Headers')).toBe('Authorization,Last-Event-ID')
  const { headers } = (await listen(app, '/notes', { Origin })).response
  expect(headers.get('Access-Control-Allow-Origin')).toBe(Origin)
  expect(headers.get('Vary')?.split(', ').sort()).toEqual(['Accept', 'Origin'])
  expect(headers.has('Transfer-Encoding')).toBe(false)
})

test('a silent stream has heartbeats, which neither pile up nor outlive it', async () => {
  const { app, send } = await serve(redis.url, notes)
  // The feed's connection has a timer of its own, so another listener opens it before the timers are counted.
  const earlier = await listen(app, '/notes')
  await send('PUT', '/notes/first', {})
  await earlier.next()
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const listener = await listen(app, '/notes')
  await send('GET', '/notes')
  await vi.advanceTimersByTimeAsync(15_000 * 100)
  await send('PUT', '/notes/a', {})
  let beats = 0
  while ((await listener.block()) === ':') beats++
  expect(beats).toBeGreaterThan(0)
  expect(beats).toBeLessThan(4)
  await listener.close()
  await send('GET', '/notes')
  expect(vi.getTimerCount()).toBe(0)
})

test('a heartbeat moves the cursor past changes that were not for the client', async () => {
  const { app, send } = await serve(redis.url, notes)
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => void vi.useRealTimers())
  const [quiet, all] = [await listen(app, '/notes?id=mine'), await listen(app, '/notes')]
  await send('PUT', '/notes/other', {})
  const { id } = await all.next()
  await vi.advanceTimersByTimeAsync(15_000)
  expect(await quiet.block()).toBe(`id: ${id}`)
})

test('the OpenAPI document tells of the stream where there is one', async () => {
  const [offered, plain] = [await serve(redis.url, notes), await serve(redis.url, users)]
  const { text } = await offered.send('GET', '/openapi.json')
  expect(text).toContain('Accept: text/event-stream')
  expect(text).toContain('"name":"Last-Event-ID"')
  expect((await plain.send('GET', '/openapi.json')).text).not.toContain('Last-Event-ID')
})
