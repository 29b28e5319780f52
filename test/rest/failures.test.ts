import { HTTPException } from 'hono/http-exception'
import { Redis } from 'ioredis'
import { defineResource, type ErrorCode, openStore, ResourceError } from 'redis-resources'
import { startLocalRedis } from 'redis-resources/local'
import { restRouter } from 'redis-resources/rest'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { clientOf, type Reply, type Send, serve, users } from './api.js'

const redis = useRedis()

/** What a client sees and what the operator is told when the application's own refinement throws. */
async function failingWith(error: unknown): Promise<{ reply: Reply; reported: unknown[] }> {
  const name = z.string().refine(() => {
    throw error
  })
  const notes = defineResource({ name: 'notes', schema: z.object({ name }) })
  const reported: unknown[] = []
  const { send } = await serve(redis.url, notes, {}, { onError: (cause) => reported.push(cause) })
  return { reply: await send('POST', '/notes', { name: 'a' }), reported }
}

/** Serves from a server that the test may break. */
async function onOwnServer(): Promise<{ send: Send; admin: Redis; stop: () => Promise<void> }> {
  const server = await startLocalRedis()
  const admin = new Redis(server.url)
  const store = await openStore({ redis: server.url, namespace: 'own', resources: [users], timeout: 1000 })
  onTestFinished(async () => {
    admin.disconnect()
    await store.close()
    await server.stop()
  })
  return { send: clientOf(restRouter(store, { users: {} }, { onError: () => {} })), admin, stop: server.stop }
}

test('the error body names the status, the code, the cause and the fields', async () => {
  const { send } = await serve(redis.url, users)
  expect((await send('POST', '/users', { name: 1, address: {} })).body).toEqual({
    code: 422,
    error: 'invalid_item',
    message: expect.stringContaining('name: '),
    issues: { name: [expect.any(String)], 'address.city': [expect.any(String)] },
  })
})

test.each<[ErrorCode, number]>([
  ['forbidden', 403],
  ['not_found', 404],
  ['conflict', 409],
  ['etag_mismatch', 412],
  ['invalid_item', 422],
  ['invalid_query', 422],
  ['reference_violation', 409],
  ['limit_exceeded', 422],
  ['cursor_expired', 422],
  ['index_not_ready', 503],
  ['unavailable', 503],
  ['timeout', 504],
  ['out_of_memory', 507],
])('%s is %i', async (code, status) => {
  const { reply, reported } = await failingWith(new ResourceError(code, 'detail'))
  expect([reply.status, reply.body.code, reply.body.error]).toEqual([status, status, code])
  expect(reply.text.includes('detail')).toBe(status < 500)
  expect(reported).toHaveLength(status < 500 ? 0 : 1)
  expect(reply.headers.get('Retry-After')).toBe(status === 503 ? '1' : null)
})

test.each([
  new TypeError('secret'),
  'secret',
  new ResourceError('unsupported', 'secret', { issues: { secret: [] } }),
])('a 500 shows no internals, and onError gets them: %s', async (error) => {
  const { reply, reported } = await failingWith(error)
  expect(reply.body).toEqual({
    code: 500,
    error: 'internal',
    message: 'the server could not handle the request',
  })
  expect(reported).toEqual([error])
})

test("the application's HTTPException keeps its response", async () => {
  const { reply } = await failingWith(new HTTPException(402, { message: 'pay first' }))
  expect([reply.status, reply.text]).toEqual([402, 'pay first'])
})

test('a full server is 507 for writes and still serves reads', async () => {
  const { send, admin } = await onOwnServer()
  await admin.config('SET', 'maxmemory', '1')
  expect((await send('POST', '/users', { name: 'a' })).status).toBe(507)
  expect((await send('GET', '/users')).status).toBe(200)
})

test('a write that gets no answer is 504 and says that it may have been applied', {
  tags: ['slow'],
}, async () => {
  const { send, admin } = await onOwnServer()
  await admin.call('CLIENT', 'PAUSE', '60000', 'WRITE')
  const { body } = await send('POST', '/users', { name: 'a' })
  await admin.call('CLIENT', 'UNPAUSE')
  expect(body).toMatchObject({ code: 504, error: 'timeout', outcomeUnknown: true })
})

test('a server that is gone is 503, without its address', { tags: ['slow'] }, async () => {
  const { send, admin, stop } = await onOwnServer()
  admin.disconnect()
  await stop()
  const { status, text } = await send('GET', '/users')
  expect(status).toBe(503)
  expect(text).not.toContain('127.0.0.1')
})
