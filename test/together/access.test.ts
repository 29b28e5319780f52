import { restRouter } from 'redis-resources/rest'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { clientOf, ids, JSON_PATCH, MERGE_PATCH, nextLink } from '../rest/api.js'
import { useSpaces } from '../support/space.js'
import { resource } from './forum.js'

const { open } = useSpaces()
const text = z.string()
const hashed = text.transform((plain) => `h(${plain})`)
const serve = (space, bindings, options = {}) => clientOf(restRouter(space.store, bindings, options))

it.each([
  [
    'changes its option',
    z.discriminatedUnion(
      'kind',
      ['a', 'b'].map((kind) => z.object({ kind: z.literal(kind), pin: hashed, key: hashed })),
    ),
  ],
  ['is preprocessed', z.preprocess((value) => value, z.object({ kind: text, pin: hashed, key: hashed }))],
])('keeps hidden and read-only values as they are in an object that %s', async (_, auth) => {
  const space = await open([resource('users', { auth }, { hidden: ['auth.pin'], readOnly: ['auth.key'] })])
  await space.users.insert({ id: 'u', auth: { kind: 'a', pin: '1', key: '2' } })
  const send = serve(space, { users: {} })
  await send('PATCH', '/users/u', { auth: { kind: 'b' } }, MERGE_PATCH)
  expect((await space.users.get('u')).auth).toEqual({ kind: 'b', pin: 'h(1)', key: 'h(2)' })
  await send('PUT', '/users/u', { auth: { kind: 'a', pin: '3', key: 'h(2)' } })
  expect((await space.users.get('u')).auth).toEqual({ kind: 'a', pin: 'h(3)', key: 'h(2)' })
})

it("neither shows nor loses a nested field that only another process's schema has", async () => {
  const old = await open([resource('users', { auth: z.object({ kind: text }) })])
  const later = await old.reopen([
    resource('users', { auth: z.object({ kind: text, pin: text }) }, { hidden: ['auth.pin'] }),
  ])
  await later.users.insert({ id: 'u', auth: { kind: 'a', pin: 'SECRET' } })
  const send = serve(old, { users: {} })
  const replies = [
    await send('GET', '/users'),
    await send('GET', '/users/u?fields=auth'),
    await send('PUT', '/users/u', { auth: { kind: 'b' } }),
    await send('PATCH', '/users/u', { auth: { kind: 'c' } }, MERGE_PATCH),
    await send('PATCH', '/users/u', [{ op: 'replace', path: '/auth/kind', value: 'd' }], JSON_PATCH),
    await send('PATCH', '/users/u', [{ op: 'copy', from: '/auth/pin', path: '/auth/kind' }], JSON_PATCH),
    await send('PATCH', '/users/u', { auth: { pin: 'SECRET' } }, MERGE_PATCH),
  ]
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 422, 422])
  expect(replies.filter(({ text }) => text.includes('SECRET'))).toEqual([])
  expect((await later.users.get('u')).auth).toEqual({ kind: 'd', pin: 'SECRET' })
})

async function openBlog(options = {}) {
  const space = await open([
    resource('users', { tenant: text }, { filterable: ['tenant'] }),
    resource(
      'posts',
      { author: text },
      { references: { author: { to: 'users' } }, changes: { maxLength: 9 }, ...options },
    ),
  ])
  await space.users.insert({ id: 'u', tenant: 'a' })
  await space.posts.insert({ id: 'p', author: 'u' })
  return space
}

it("lets no shared cache keep what another binding's scope has shaped", async () => {
  const send = serve(await openBlog(), {
    users: { scope: () => ({ tenant: 'a' }), children: { posts: { field: 'author' } } },
    posts: { cacheControl: 'public, max-age=60' },
  })
  const paths = ['/posts', '/posts?fields=author{*}', '/posts/p?fields=author{*}', '/users/u/posts']
  const replies = await Promise.all(paths.map((path) => send('GET', path)))
  expect(replies.map(({ headers }) => headers.get('Cache-Control'))).toEqual([
    'public, max-age=60',
    ...Array(3).fill('private, no-cache'),
  ])
})

it('keeps an event stream private under CORS', async () => {
  const app = restRouter((await openBlog()).store, { posts: {} }, { cors: true })
  const { headers, body } = await app.request('/posts', { headers: { Accept: 'text/event-stream' } })
  await body.cancel()
  expect(headers.get('Cache-Control')).toBe('private, no-cache, no-transform')
})

it('does not delete a parent for its child ".."', async () => {
  const space = await openBlog({ references: { author: { to: 'users', onDelete: 'cascade' } } })
  const send = serve(space, { users: { children: { posts: { field: 'author' } } } })
  expect((await send('DELETE', '/users/u/posts/..')).status).toBe(400)
  expect((await send('GET', '/users/u/')).status).toBe(200)
})

it('does not name the hidden reference of a resource that is not served', async () => {
  const { status, text } = await serve(await openBlog({ hidden: ['author'] }), { users: {} })(
    'DELETE',
    '/users/u',
  )
  expect([status, text]).toEqual([409, expect.not.stringContaining('author')])
})

it('links pages by offset where a sort value would make the header too long', async () => {
  const space = await open([resource('notes', { text }, { sortable: ['text'] })])
  await space.notes.insertMany(
    [...'abcde'].map((id) => ({ id, text: id.repeat('bc'.includes(id) ? 13_000 : 1) })),
  )
  const send = serve(space, { notes: {} })
  const seen = []
  for (let link = '/notes?sort=text&limit=1'; link; ) {
    expect(link.length).toBeLessThan(200)
    const reply = await send('GET', link)
    seen.push(...ids(reply))
    link = nextLink(reply)
  }
  expect(seen).toEqual([...'abcde'])
})
