import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { codeOf, useSpaces } from '../support/space.js'
import { collect, idAt, times } from '../support/store.js'
import { catchWarnings } from '../support/warnings.js'

const { open } = useSpaces()

const users = (at, options = {}) => [defineResource({ name: 'users', schema: z.object({ at }), ...options })]
const TAGS = { tags: z.array(z.string()).default([]) }
const tags = []
const cents = z.number().transform((n) => n * 100)
const [A, B] = ['a', 'b'].map((k) => z.object({ k: z.literal(k) }))
const tree = (more) => {
  const node = z.object({
    ...more,
    get below() {
      return z.array(node)
    },
  })
  return node
}

/** Each makes a schema from the fields that are added, and has pairs of an input and what it should become. */
const CASES = {
  'an object': [(more) => z.object({ n: z.int(), ...more }), [{ n: 1 }, { n: 1, tags }]],
  'a deeper object': [(more) => z.object({ in: z.object(more).readonly() }), [{ in: {} }, { in: { tags } }]],
  'an object that may be missing': [
    (more) => z.object(more).nullish(),
    [{}, { tags }],
    [null, null],
    [undefined, undefined],
  ],
  'the elements of an array': [
    (more) => z.array(z.object(more).nullable()),
    [
      [{}, null, {}],
      [{ tags }, null, { tags }],
    ],
    [[], []],
  ],
  'a tuple': [
    (more) => z.tuple([z.object({})], z.object(more)),
    [
      [{}, {}],
      [{}, { tags }],
    ],
  ],
  'the values of a record': [
    (more) => z.record(z.string(), z.object(more)),
    [
      { x: {}, $date: {} },
      { x: { tags }, $date: { tags } },
    ],
  ],
  'the other keys of an object': [
    (more) => z.object({ a: z.object({}) }).catchall(z.object(more)),
    [
      { a: {}, b: {} },
      { a: {}, b: { tags } },
    ],
  ],
  'an option of a discriminated union': [
    (more) => z.discriminatedUnion('k', [A, B.extend(more)]),
    [{ k: 'a' }, { k: 'a' }],
    [{ k: 'b' }, { k: 'b', tags }],
  ],
  'an option with a key of its own': [
    (more) => z.union([z.string(), z.object({ x: z.int() }), z.object({ y: z.int(), ...more })]),
    ['text', 'text'],
    [{ x: 1 }, { x: 1 }],
    [{ y: 1 }, { y: 1, tags }],
  ],
  'an intersection': [(more) => z.intersection(A, z.object(more)), [{ k: 'a' }, { k: 'a', tags }]],
  'a recursive schema': [
    tree,
    [{ below: [{ below: [{ below: [] }] }] }, { tags, below: [{ tags, below: [{ tags, below: [] }] }] }],
  ],
  'a parent with a default': [
    (more) => z.object({ n: z.int().default(1), ...more }).prefault({}),
    [undefined, { n: 1, tags }],
    [{ n: 2 }, { n: 2, tags }],
  ],
  'an object beside a transform': [
    (more) => z.object({ price: cents, ...more }),
    [{ price: 2 }, { price: 200, tags }],
  ],
  'a preprocessed object': [
    (more) => z.preprocess((n) => ({ n: [n] }), z.object({ n: z.any(), ...more })),
    [1, { n: [1], tags }],
  ],
  'no output of a transform': [
    (more) => z.object(more).transform(() => ({ made: true })),
    [{}, { made: true }],
  ],
}

it.each(Object.keys(CASES))('is given to %s', async (name) => {
  const [make, ...pairs] = CASES[name]
  const old = await open(users(make({})))
  const before = await old.users.insertMany(pairs.map(([at], i) => ({ id: idAt(i), at })))
  const next = await old.reopen(users(make(TAGS)))
  const after = await collect(next.users.iterate())
  expect(after.map(({ at }) => at)).toEqual(pairs.map(([, expected]) => expected))
  expect(after.map(({ updated }) => updated)).toEqual(before.map(({ updated }) => updated))
  // An item that lacked nothing is not written.
  const isSame = (i) => JSON.stringify(before[i].at) === JSON.stringify(after[i].at)
  expect(after.map(({ _etag }, i) => _etag === before[i]._etag)).toEqual(after.map((_, i) => isSame(i)))
  await next.expectSound()
})

it('keeps stored values and unknown keys, and transforms only the default', async () => {
  catchWarnings('REDIS_RESOURCES_POSSIBLE_RENAME')
  const old = await open(users(z.object({ zip: z.bigint(), fee: cents.optional() })))
  await old.users.insertMany([{ zip: 1n }, { zip: 2n, fee: 3 }].map((at, i) => ({ id: idAt(i), at })))
  await old.reopen(users(z.object({ fee: cents.prefault(5) })))
  expect((await old.users.find()).items.map(({ at }) => at)).toEqual([
    { zip: 1n, fee: 500 },
    { zip: 2n, fee: 300 },
  ])
})

it('gives a new key of a record whose keys are listed', async () => {
  const limits = (...keys) => users(z.record(z.enum(keys), z.int().default(9)))
  const old = await open(limits('a'))
  await old.users.insert({ id: 'u', at: { a: 1 } })
  expect((await (await old.reopen(limits('a', 'b'))).users.get('u')).at).toEqual({ a: 1, b: 9 })
})

it('is indexed, and worked out for each item if it varies', async () => {
  let serial = 0
  const old = await open(users(z.object({})))
  await old.users.insertMany(times(450, () => ({ at: {} })))
  const at = z.object({ tier: z.string().default('free'), key: z.int().default(() => serial++) })
  const reports = []
  const next = await old.reopen(users(at, { filterable: ['at.tier'], unique: ['at.key'] }), {
    onProgress: ({ paths }) => reports.push(paths),
  })
  expect(await next.users.count({ 'at.tier': 'free' })).toBe(450)
  expect(reports).toEqual(times(3, () => ['at.tier', 'at.key']))
  await next.expectSound()
  await old.reopen(users(at), { onProgress: () => expect.unreachable('it has been given') })
})

it('is not given if a unique rule on it fails', async () => {
  const old = await open(users(z.object({})))
  const before = await old.users.insertMany(times(2, (i) => ({ id: idAt(i), at: {} })))
  const next = users(z.object({ nick: z.string().default('anon') }), { unique: ['at.nick'] })
  expect(await codeOf(old.reopen(next))).toBe('conflict')
  expect((await old.users.find()).items).toEqual(before)
  await old.users.insert({ id: 'late', at: {} })
  expect(await old.stored.fields('users', 'late')).toEqual({ at: {} })
})

it.each([
  ['at.1.tags', [{ tags }, {}]],
  ['at', undefined],
])('makes check list an item that lacks %s, which migrate then fills in', async (path, at) => {
  const space = await open(users(z.array(z.object(TAGS)).default([])))
  await space.users.insert({ id: 'u' })
  await space.stored.damage.setField('users', 'u', 'at', at)
  const message = expect.stringContaining(`${path}: is missing, although it has a default`)
  expect(await space.store.check()).toMatchObject({
    ok: false,
    problems: [{ kind: 'invalid_item', id: 'u', message }],
  })
  expect(await space.users.migrate((user) => user)).toBe(1)
  await space.expectSound()
})

it('opens a recursive schema that is built afresh at each level', { tags: ['slow'] }, async () => {
  const node = () => z.object({ ...TAGS, left: z.lazy(node).optional(), right: z.lazy(node).optional() })
  const space = await open(users(node()))
  expect((await space.users.insert({ at: { left: {} } })).at).toEqual({ tags, left: { tags } })
})
