/** A store that one copy of this package opened, behind the routers of another, as in Next.js. */
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { NotSentError } from '../../src/errors.js'
import { defineResource, openStore } from '../../src/index.js'
import { generateId } from '../../src/schema/values/ids.js'
import { useRedis } from '../support/server.js'
import { idsOf, times } from '../support/store.js'

const redis = useRedis()
const copy = {}

beforeAll(async () => {
  vi.resetModules()
  const paths = ['index', 'rest/index', 'admin/index', 'schema/values/ids']
  for (const path of paths) Object.assign(copy, await import(/* @vite-ignore */ `../../src/${path}.js`))
  expect(copy.openStore).not.toBe(openStore)
})

const definition = {
  name: 'notes',
  schema: z.object({
    owner: z.string().trim(),
    text: z.string(),
    secret: z.string(),
    views: z.array(z.int()),
  }),
  filterable: ['owner'],
  searchable: ['text', 'secret'],
  // With a hidden path to search, a router reads and writes through objects of its own copy.
  hidden: ['secret'],
}

async function open(namespace, changes = {}) {
  const resources = [defineResource({ ...definition, ...changes })]
  const store = await openStore({ redis: redis.target(), namespace, resources })
  onTestFinished(() => store.close())
  return store
}

async function openNotes(changes) {
  const namespace = await redis.namespace()
  const store = await open(namespace, changes)
  const note = { text: 'plain', secret: 'private', views: [] }
  await store.handler('notes').insertMany(['ada', 'bob', 'cy'].map((id) => ({ ...note, id, owner: id })))
  return { store, namespace }
}

const listed = async (router, path) => idsOf({ items: await (await router.request(path)).json() })
const patch = (router, body) =>
  router.request('/notes/ada', {
    method: 'PATCH',
    headers: { 'Content-Type': 'application/json-patch+json' },
    body: JSON.stringify(body),
  })

it.each([
  ['as they are', { hidden: [] }, ['ada', 'bob', 'cy']],
  ['without a hidden path', {}, []],
])('lists, sorts and searches items %s', async (_, changes, found) => {
  const { store } = await openNotes(changes)
  const rest = copy.restRouter(store, { notes: {} })
  expect(await listed(rest, '/notes?sort=-id')).toEqual(['cy', 'bob', 'ada'])
  expect(await listed(rest, '/notes?filter={id:{$gt:"ada"}}')).toEqual(['bob', 'cy'])
  const admin = copy.adminRouter(store, { authorize: () => true })
  expect(await listed(admin, '/api/notes?filter={"q":"private"}')).toEqual(found)
})

it('matches a scope only as given', async () => {
  const { store } = await openNotes({ hidden: [] })
  const scoped = (owner) => copy.restRouter(store, { notes: { scope: () => ({ owner }) } })
  expect(await listed(scoped('ada'), '/notes')).toEqual(['ada'])
  expect(await listed(scoped('ada '), '/notes')).toEqual([])
})

it('retries writes that race, or that meet a new index', async () => {
  const { store, namespace } = await openNotes()
  const rest = copy.restRouter(store, { notes: { modes: ['update'] } })
  await open(namespace, { sortable: ['text'] })
  const replies = await Promise.all(
    times(10, (value) => patch(rest, [{ op: 'add', path: '/views/-', value }])),
  )
  expect(replies.map(({ status }) => status)).toEqual(times(10, () => 200))
  expect((await store.handler('notes').get('ada')).views.toSorted()).toEqual(times(10, (i) => i))
})

it('answers 503 for a call that the store never sent', async () => {
  const { store } = await openNotes()
  const hooks = { beforeFind: () => Promise.reject(new NotSentError('overloaded')) }
  const rest = copy.restRouter(store, { notes: { hooks } }, { onError: () => {} })
  expect((await rest.request('/notes')).status).toBe(503)
})

it('serves plain keys', async () => {
  const { store } = await openNotes()
  const reply = await copy.keysRouter(store, { authorize: () => true }).request('/0?match=nothing')
  expect((await reply.json()).result.keys).toEqual([])
})

it('generates rising ids', () => {
  const ids = times(100, (i) => (i % 3 === 0 ? copy.generateId() : generateId()))
  expect(ids).toEqual(ids.toSorted())
})
