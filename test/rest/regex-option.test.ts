import { defineResource } from 'redis-resources'
import { type Binding, restRouter } from 'redis-resources/rest'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { ALL_MODES, expectIssue, ids, serve, storeOf, users } from './api.js'

const redis = useRedis()

const notes = defineResource({
  name: 'notes',
  schema: z.object({
    text: z.string(),
    parent: z.string().optional(),
    at: z.iso.datetime().optional(),
    lines: z.array(z.object({ text: z.string() })).default([]),
  }),
  filterable: ['text', 'parent', 'at', 'lines.text'],
  changes: { maxLength: 10 },
})

async function seeded(binding: Binding<typeof notes>) {
  const children = { replies: { resource: 'notes', field: 'parent' } } as const
  const { send, store } = await serve(redis.url, notes, { modes: ALL_MODES, children, ...binding })
  await store.handler('notes').insertMany([
    { id: 'a', text: 'one', at: '2026-03-01T00:00:00Z' },
    { id: 'b', text: 'only', parent: 'a' },
    { id: 'c', text: 'two' },
  ])
  return send
}

test.each([
  'text[regex]=o',
  'filter={text:{$regex:"o"}}',
  'filter={text:{$not:"o"}}',
  'filter={$nor:[{text:{$not:{$regex:"o"}}}]}',
  'filter={lines:{$elemMatch:{text:{$regex:"o"}}}}',
])('regex: false refuses ?%s on every route', async (query) => {
  const send = await seeded({ regex: false })
  const name = query.split('=')[0] as string
  for (const path of ['/notes', '/notes/a', '/notes/a/replies']) {
    for (const method of ['GET', 'DELETE'])
      expectIssue(await send(method, `${path}?${query}`), name, /turned off/)
  }
  expectIssue(
    await send('GET', `/notes?${query}`, undefined, { Accept: 'text/event-stream' }),
    name,
    /turned off/,
  )
  expect((await (await seeded({}))('GET', `/notes?${query}`)).status).toBe(200)
})

test('regex: false refuses a pattern in an embedded filter, and says so in the OpenAPI document', async () => {
  const send = await seeded({ regex: false })
  expectIssue(await send('GET', '/notes?fields=replies(filter:{text:{$regex:"o"}})'), 'fields', /turned off/)
  expect((await send('GET', '/openapi.json')).text).toContain('$regex is turned off')
  expect((await (await seeded({}))('GET', '/openapi.json')).text).not.toContain('$regex is turned off')
})

test("the binding's own patterns and a client's prefixes still work", async () => {
  const send = await seeded({
    regex: false,
    scope: () => ({ text: { $regex: '^o' } }),
    hooks: { beforeFind: (_c, query) => ({ ...query, filter: { $and: [query.filter, { text: /n/ }] } }) },
    aliases: { top: { filter: { text: /e$/ }, fields: 'id,replies(filter:{text:{$regex:"y"}}){id}' } },
  })
  expect(ids(await send('GET', '/notes?text[prefix]=on'))).toEqual(['a', 'b'])
  expect(ids(await send('GET', '/notes?at[prefix]=2026'))).toEqual(['a'])
  expect((await send('GET', '/notes/top')).items).toMatchObject([{ id: 'a', replies: [{ id: 'b' }] }])
})

test('the option must be a boolean', async () => {
  const store = await storeOf(redis.url, notes)
  // @ts-expect-error: text is no boolean
  expect(() => restRouter(store, { notes: { regex: 'off' } })).toThrow('notes.regex: must be true or false')
})

test('regex: false blames the first parameter that is at fault', async () => {
  const { send } = await serve(redis.url, users, { regex: false })
  expectIssue(await send('GET', '/users?age[prefix]=1&name[regex]=o'), 'age[prefix]', 'not a string')
  expectIssue(await send('GET', '/users?name[regex]=o&age[prefix]=1'), 'name[regex]', 'turned off')
})
