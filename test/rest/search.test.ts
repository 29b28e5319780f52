import { defineResource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { ALL_MODES, clientOf, storeOf } from './api.js'

const redis = useRedis()

async function serve(searchable) {
  const schema = z.object({ title: z.string(), secret: z.string() })
  const store = await storeOf(
    redis.url,
    defineResource({ name: 'notes', schema, searchable, hidden: ['secret'] }),
  )
  await store.handler('notes').insert({ id: 'a', title: 'Public words', secret: 'swordfish' })
  return {
    handler: store.handler('notes'),
    send: clientOf(restRouter(store, { notes: { modes: ALL_MODES } })),
  }
}

it('searches only what a client may read, while the handler searches all', async () => {
  const { handler, send } = await serve(['title', 'secret'])
  expect((await send('GET', '/notes?filter={$text:"public wo"}')).items).toMatchObject([{ id: 'a' }])
  expect((await send('GET', '/notes?filter={$text:"sword"}')).items).toEqual([])
  expect((await send('DELETE', '/notes?filter={$text:"sword"}')).headers.get('X-Total')).toBe('0')
  expect((await send('GET', '/openapi.json')).text).toContain('searches title.')
  await send('PATCH', '/notes/a', { title: 'Other' })
  await send('POST', '/notes', { title: 'New', secret: 'swordplay' })
  expect(await handler.count({ $text: 'sword' })).toBe(2)
})

it('refuses a search where every searchable path is hidden', async () => {
  const reply = await (await serve(['secret'])).send('GET', '/notes?filter={$text:"sword"}')
  expect(reply.status).toBe(422)
  expect(reply.text).not.toContain('secret')
})
