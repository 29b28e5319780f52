import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { namesTag } from '../../src/http/preconditions.js'
import { admin } from '../admin/api.js'
import { useRedis } from '../support/server.js'
import { clientOf, type Send, serve } from './api.js'

const redis = useRedis()

const notes = defineResource({
  name: 'notes',
  schema: z.object({ text: z.string() }),
  files: { scan: { maxBytes: 20 } },
})

async function tagOf(send: Send, path: string, suffix: string): Promise<string> {
  return ((await send('GET', path)).headers.get('ETag') as string).replace(/"$/, `${suffix}"`)
}

async function seeded(): Promise<Send> {
  const { send } = await serve(redis.url, notes)
  await send('PUT', '/notes/a', { text: 'one' })
  await send('PUT', '/notes/a/files/scan', '0123456789', { 'Content-Type': 'text/plain' })
  return send
}

test.each(['-gzip', '-br', '-zstd', '-deflate', '--gzip', '-gzip-br'])(
  'a tag with %s matches',
  async (suffix) => {
    const send = await seeded()
    for (const path of ['/notes', '/notes/a', '/notes/a/files/scan']) {
      const headers = { 'If-None-Match': `"other", ${await tagOf(send, path, suffix)}` }
      expect((await send('GET', path, undefined, headers)).status, path).toBe(304)
    }
    for (const path of ['/notes/a', '/notes/a/files/scan']) {
      const headers = { 'If-Match': await tagOf(send, path, suffix) }
      expect((await send('PUT', path, { text: '' }, headers)).status).toBeLessThan(300)
      expect((await send('DELETE', path, undefined, headers)).status).toBe(412)
    }
  },
)

test('only the name of a coding may follow a tag, and none is taken off the tag itself', () => {
  const sent = ['"abc-br"', 'W/"abc-br-gzip"', '"abc"', '"abc-gzip"', '"abc-brx"', '"abc-br-2"']
  expect(sent.map((header) => namesTag(header, 'abc-br'))).toEqual([true, true, false, false, false, false])
})

test.each(['If-Range', 'If-Match'])(
  '%s with the tag of compressed bytes gets the whole file',
  async (name) => {
    const send = await seeded()
    const path = '/notes/a/files/scan'
    const resumed = async (suffix: string) =>
      (await send('GET', path, undefined, { Range: 'bytes=8-', [name]: await tagOf(send, path, suffix) }))
        .text
    expect([await resumed(''), await resumed('-gzip')]).toEqual(['89', '0123456789'])
  },
)

test('the admin page and its items take such tags', async () => {
  const { app, send } = await admin(redis, [notes])
  const open = clientOf(app)
  const cached = { 'If-None-Match': `W/${await tagOf(open, '/admin', '-gzip')}` }
  expect((await open('GET', '/admin', undefined, cached)).status).toBe(304)
  await send('POST', 'notes', { id: 'a', text: 'one' })
  const current = { 'If-Match': await tagOf(send, 'notes/a', '-gzip') }
  expect((await send('DELETE', 'notes/a', undefined, current)).status).toBe(200)
})
