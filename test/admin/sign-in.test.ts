import { defineResource } from 'redis-resources'
import { keysRouter } from 'redis-resources/admin'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { clientOf } from '../rest/api.js'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()
const notes = defineResource({ name: 'notes', schema: z.object({}) })
const BROWSER = { Accept: 'text/html,application/xhtml+xml,*/*;q=0.8' }

test('a 401 has a challenge; a browser gets a page, and a script JSON', async () => {
  const { app, store } = await admin(redis, [notes], { authorize: () => false })
  const send = clientOf(app.route('/keys', keysRouter(store, { authorize: () => false })))
  for (const path of ['/admin', '/admin/api/notes', '/keys/0/k']) {
    const { status, headers, body } = await send('GET', path, undefined, { Accept: '*/*' })
    expect([status, headers.get('WWW-Authenticate')]).toEqual([401, 'Bearer realm="admin"'])
    expect(body.error).toEqual(expect.any(String))
  }
  for (const path of ['/admin', '/admin/api/notes', '/keys/0/k']) {
    const { status, headers, text } = await send('GET', path, undefined, BROWSER)
    expect([status, headers.get('WWW-Authenticate')]).toEqual([401, 'Bearer realm="admin"'])
    expect([headers.get('Content-Type'), headers.get('Cache-Control')]).toEqual([
      'text/html; charset=UTF-8',
      'no-store',
    ])
    expect(text).toContain('Sign in to the application')
  }
})

test("the application's own challenge stands, and the page follows it", async () => {
  const challenge = 'Basic realm="<Staff> only"'
  const { app } = await admin(redis, [notes], {
    authorize(c) {
      c.header('WWW-Authenticate', challenge)
      return false
    },
  })
  const { headers, text } = await clientOf(app)('GET', '/admin', undefined, BROWSER)
  expect(headers.get('WWW-Authenticate')).toBe(challenge)
  expect(text).toMatch(/enter a user name and a password.*&lt;Staff&gt; only/s)
})
