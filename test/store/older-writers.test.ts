import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { useSpaces } from '../support/space.js'

const { open } = useSpaces()

const users = (shape, options = {}) => [
  defineResource({ name: 'users', schema: z.object(shape), ...options }),
]
const TIER = { tier: z.string().default('free') }
const tier = 'free'
const [A, B] = ['a', 'b'].map((k) => z.object({ k: z.literal(k) }))

const shapeWith = (more) => ({
  settings: z.object({ n: z.int(), ...more }).optional(),
  lines: z.array(z.object(more)).optional(),
  byName: z.record(z.string(), z.object(more).nullable()).optional(),
  either: z.array(z.discriminatedUnion('k', [A, B.extend(more)])).optional(),
})
const INPUT = {
  settings: { n: 1 },
  lines: [{}, {}],
  byName: { x: {}, y: null },
  either: [{ k: 'a' }, { k: 'b' }],
}
const COMPLETE = {
  settings: { n: 1, tier },
  lines: [{ tier }, { tier }],
  byName: { x: { tier }, y: null },
  either: [{ k: 'a' }, { k: 'b', tier }],
}

const WRITES = {
  insert: ({ users }) => users.delete('u').then(() => users.insert({ id: 'u', ...INPUT })),
  replace: ({ users }) => users.replace('u', INPUT),
  'a patch': ({ users }) => users.update('u', INPUT),
  'a function': ({ users }) => users.update('u', () => INPUT),
  'a replace in a transaction': ({ store }) =>
    store.transaction((tx) => tx.handler('users').replace('u', INPUT)),
  'a patch in a transaction': ({ store }) =>
    store.transaction((tx) => tx.handler('users').update('u', INPUT)),
}

it.each(Object.keys(WRITES))(
  'gives and indexes a nested default that its schema lacks, in %s',
  async (name) => {
    const old = await open(users(shapeWith({})))
    const next = await old.reopen(users(shapeWith(TIER), { filterable: ['settings.tier', 'lines.tier'] }))
    await old.users.insert({ id: 'u' })
    expect(await old.stored.fields('users', 'u')).toEqual({})
    await WRITES[name](old)
    const { id, created, updated, _etag, ...fields } = await next.users.get('u')
    expect(fields).toEqual(COMPLETE)
    expect(await next.users.count({ 'settings.tier': tier, 'lines.tier': tier })).toBe(1)
    await next.expectSound()
  },
)

it.each([
  ['optional', z.object({ tier: z.string().optional() })],
  ['one of any keys', z.record(z.string(), z.string())],
  ['part of any value', z.any()],
])('does not give the default of a field that it has as %s', async (_, settings) => {
  const old = await open(users({ settings }))
  await old.reopen(users({ settings: z.object(TIER) }))
  await old.users.insert({ id: 'u', settings: {} })
  expect((await old.users.get('u')).settings).toEqual({})
})

it('tells the options of a union apart when only another one declares the key', async () => {
  const either = (more) => ({
    at: z.discriminatedUnion('k', [A.extend({ tier: z.string() }), B.extend(more)]),
  })
  const old = await open(users(either({})))
  const next = await old.reopen(users(either(TIER)))
  await old.users.insert({ id: 'u', at: { k: 'b' } })
  expect((await next.users.get('u')).at).toEqual({ k: 'b', tier })
})

it('leaves out a default that varies, which check then lists', async () => {
  const old = await open(users({ settings: z.object({}) }))
  const next = await old.reopen(users({ settings: z.object({ since: z.date().default(() => new Date()) }) }))
  await old.users.insert({ id: 'u', settings: {} })
  expect((await next.store.check()).problems).toMatchObject([
    { id: 'u', message: expect.stringContaining('settings.since: is missing') },
  ])
})

it('stops giving the default of a removed field once that is pruned', async () => {
  const old = await open(users({ settings: z.object({}) }))
  await old.reopen(users({ settings: z.object(TIER) }))
  await old.reopen(undefined, { pruneIndexes: true })
  await old.users.insert({ id: 'u', settings: {} })
  expect((await old.users.get('u')).settings).toEqual({})
})

it('has migrate fill in what it left out, also beside a transform', async () => {
  const price = z.number().transform((n) => n * 100)
  const old = await open(users({ at: z.object({ price }) }))
  const next = await old.reopen(users({ at: z.object({ price, since: z.date().default(() => new Date()) }) }))
  await old.users.insert({ id: 'u', at: { price: 2 } })
  expect([await next.users.migrate((user) => user), await next.users.migrate((user) => user)]).toEqual([1, 0])
  expect((await next.users.get('u')).at).toEqual({ price: 200, since: expect.any(Date) })
})
