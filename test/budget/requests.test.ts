/** The work of writes, scopes and embedding stays within the budget too. */
import fc from 'fast-check'
import { Hono } from 'hono'
import { RE2Set } from 're2js'
import { defineResource, openStore } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { ALL_MODES, clientOf, expectIssue, ids, serve, storeOf } from '../rest/api.js'
import { useRedis } from '../support/server.js'
import { times } from '../support/store.js'
import { countingTurns } from './turns.js'

const redis = useRedis()
const notes = defineResource({
  name: 'notes',
  schema: z.object({ title: z.string().default(''), body: z.string().default('') }),
  filterable: ['title'],
  searchable: ['body'],
})

/** The largest share of the calls of a method that any one turn of the event loop has made. */
async function largestShare<O extends object>(
  prototype: O,
  name: keyof O,
  work: () => Promise<unknown>,
): Promise<number> {
  const method = prototype[name] as (...args: unknown[]) => unknown
  const perTurn = new Map<number, number>()
  await countingTurns(async (turn) => {
    prototype[name] = function (this: O, ...args: unknown[]) {
      perTurn.set(turn(), (perTurn.get(turn()) ?? 0) + 1)
      return method.apply(this, args)
    } as O[keyof O]
    await work().finally(() => {
      prototype[name] = method as O[keyof O]
    })
  })
  return Math.max(...perTurn.values()) / [...perTurn.values()].reduce((sum, count) => sum + count)
}

it('splits long text into words over many turns, in every kind of write', { tags: ['slow'] }, async () => {
  const store = await openStore({ redis: redis.url, namespace: 'long', resources: [notes], timeout: 60_000 })
  onTestFinished(() => store.close())
  const handler = store.handler('notes')
  const body = (word: string): string => `${'字 '.repeat(20_000)}${word}`
  const writes: Record<string, (body: string) => Promise<unknown>> = {
    insert: (body) => handler.insert({ id: 'n', body }),
    update: (body) => handler.update('n', { body }),
    callback: (body) => handler.update('n', () => ({ body })),
    replace: (body) => handler.replace('n', { body }),
    transaction: (body) => store.transaction((tx) => tx.handler('notes').update('n', { body })),
    migrate: (body) => handler.migrate((note) => ({ ...note, body })),
  }
  for (const [word, write] of Object.entries(writes)) {
    expect(
      await largestShare(Intl.Segmenter.prototype, 'segment', () => write(body(word))),
      word,
    ).toBeLessThan(0.5)
    expect(await handler.count({ $text: `字 ${word}` })).toBe(1)
  }
})

it('parses the patterns of many requests over many turns', async () => {
  const { send } = await serve(redis.url, notes)
  const burst = (): Promise<unknown> =>
    Promise.all(
      times(100, async (i) => ids(await send('GET', `/notes?title[regex]=[${'%5CpL'.repeat(20)}]${i}`))),
    )
  expect(await largestShare(RE2Set.prototype, 'add', burst)).toBeLessThan(0.5)
})

it('ends a request at the timeout when the pattern of its scope is slow', async () => {
  const store = await openStore({ redis: redis.url, namespace: 'scoped', resources: [notes], timeout: 500 })
  onTestFinished(() => store.close())
  const title = fc.sample(fc.constantFrom(...'abcdefghijklmnop'), { numRuns: 30_000, seed: 1 }).join('')
  await store.handler('notes').insert({ id: 'n', title })
  const scope = () => ({ title: { $regex: String.raw`[a-h].{20}(.?){999}\d` } })
  const router = restRouter(store, { notes: { scope, modes: ALL_MODES } }, { onError: () => undefined })
  const send = clientOf(new Hono().route('/', router))
  const replies = await Promise.all([
    send('GET', '/notes/n'),
    send('POST', '/notes', { title }),
    send('PUT', '/notes/n', {}),
    send('PATCH', '/notes/n', {}),
    send('DELETE', '/notes/n'),
  ])
  // Writes to one item queue behind each other, and those that never get their turn say so with 503.
  for (const { status } of replies) expect([503, 504]).toContain(status)
  expect((await store.handler('notes').find()).items).toMatchObject([{ id: 'n', title }])
})

async function blog() {
  const users = defineResource({ name: 'users', schema: z.object({ id: z.string() }) })
  const posts = defineResource({
    name: 'posts',
    schema: z.object({ user: z.string().toLowerCase(), body: z.string().default('') }),
    references: { user: { to: 'users' } },
  })
  const store = await storeOf(redis.url, users, posts)
  const router = restRouter(store, { users: { children: { posts: { resource: 'posts', field: 'user' } } } })
  return { store, send: clientOf(new Hono().route('/', router)) }
}

it('stops embedding once the lists together outgrow a response', async () => {
  const { store, send } = await blog()
  await store.handler('users').insert({ id: 'ada' })
  await store.handler('posts').insert({ user: 'ada', body: 'x'.repeat(1_000_000) })
  const fields = times(200, (i) => `p${i}:posts`).join()
  expectIssue(await send('GET', `/users/ada?fields=${fields}`), 'fields', /the items come to more than/)
})

it('gives a parent none of the children of one whose id differs by case', async () => {
  const { store, send } = await blog()
  await store.handler('users').insertMany([{ id: 'ada' }, { id: 'Ada' }])
  await store.handler('posts').insert({ id: 'p', user: 'ada' })
  expect(ids(await send('GET', '/users/Ada/posts'))).toEqual([])
  expect((await send('GET', '/users?fields=id,posts{id}')).items).toMatchObject([
    { id: 'Ada', posts: [] },
    { id: 'ada', posts: [{ id: 'p' }] },
  ])
})
