/** The catalogue: its fields, its loss, and how often it is read. */
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { ResourceError } from '../../src/index.js'
import { infoField } from '../faults/servers.js'
import { failureOf } from '../faults/shop.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { members, pins, resource, topics } from '../together/forum.js'

const { redis, open } = useSpaces()

const catalogueOf = ({ namespace }, name) => `{${namespace}}:${name}:catalogue`

describe('the stored format', () => {
  const notes = resource('notes', { text: z.string() }, { sortable: ['text'], unique: ['text'] })

  it('is refused when it is newer, before any resource is written', async () => {
    const space = await open([notes])
    await redis.client.hset(catalogueOf(space, 'notes'), 'format', '2')
    const error = await failureOf(space.reopen([resource('other', {}), notes]))
    expect(error).toBeInstanceOf(ResourceError)
    expect(error).toMatchObject({ code: 'unsupported', message: expect.stringMatching(/format 2.*upgrade/) })
    expect(await redis.client.keys(`{${space.namespace}}*`)).toEqual([catalogueOf(space, 'notes')])
  })

  it('stops the writes of an open store once another process has upgraded it', async () => {
    const space = await open([notes])
    await redis.client.hset(catalogueOf(space, 'notes'), 'format', '2', 'revision', 'later')
    const error = await failureOf(space.notes.insert({ text: 'a' }))
    expect(error).toBeInstanceOf(ResourceError)
    expect(error.code).toBe('unsupported')
  })
})

it('rebuilds a lost catalogue from the items', async () => {
  const shape = { email: z.string(), age: z.int().nullish(), role: z.enum(['admin', 'member']) }
  const indexed = (filterable) => [resource('people', shape, { filterable, unique: ['email'] })]
  const space = await open(indexed(['role', 'age']))
  await space.people.insertMany(
    times(30, (i) => ({ email: `p${i}@example.com`, age: i, role: i % 10 ? 'member' : 'admin' })),
  )
  await redis.client.del(catalogueOf(space, 'people'))
  const { people } = await space.reopen(indexed(['age', 'role']))
  expect(await people.count({ role: 'admin', age: { $lt: 15 } })).toBe(2)
  await people.clear({ filter: {} })
  expect(await space.stored.kinds()).toEqual(['definitions'])
})

describe('a nested default', () => {
  const users = (at, options) => [resource('users', { at }, options)]
  const TAGS = { tags: z.array(z.string()).default([]) }
  const tags = []

  it('is not recorded if a unique rule on it fails', async () => {
    const old = await open(users(z.object({})))
    await old.users.insertMany(times(2, (i) => ({ id: idAt(i), at: {} })))
    const next = users(z.object({ nick: z.string().default('anon') }), { unique: ['at.nick'] })
    expect(await codeOf(old.reopen(next))).toBe('conflict')
    expect(await redis.client.hget(catalogueOf(old, 'users'), 'nestedDefaults')).toBe('')
  })

  it('is given in data of release 1, and kept out of the list that release 1 reads', async () => {
    const resources = users(z.object(TAGS).prefault({}))
    const old = await open(resources)
    const catalogue = catalogueOf(old, 'users')
    await old.users.insert({ id: 'u' })
    await redis.client.hset(`{${old.namespace}}:users:i:u`, 'at', '{}')
    await redis.client.hdel(catalogue, 'nestedDefaults')
    expect((await (await old.reopen()).users.get('u')).at).toEqual({ tags })
    expect(JSON.parse(await redis.client.hget(catalogue, 'defaults'))).toEqual([{ key: 'at', filled: true }])
  })

  it('takes little room in a recursive schema that is built afresh at each level', {
    tags: ['slow'],
  }, async () => {
    const node = () => z.object({ ...TAGS, left: z.lazy(node).optional(), right: z.lazy(node).optional() })
    const space = await open(users(node()))
    expect(await redis.client.hstrlen(catalogueOf(space, 'users'), 'nestedDefaults')).toBeLessThan(50_000)
  })
})

// Versions of zod differ on these schemas, so CI also runs this beside the oldest.
it.each([
  ['a catch', z.string().catch('c'), false],
  ['a preprocess', z.preprocess((value) => value ?? 'p', z.string()), false],
  ['a union with undefined', z.union([z.string(), z.undefined()]), true],
  ['anything', z.any(), true],
])('writes one catalogue for a union whose option has a key for %s', async (_, key, tellsApart) => {
  const value = z.union([z.object({ key, n: z.int().default(1) }), z.object({ other: z.string() })])
  const space = await open([resource('things', { value })])
  const stored = await redis.client.hget(catalogueOf(space, 'things'), 'nestedDefaults')
  const entry = { key: 'value', inside: [{ when: [{ key: 'key' }] }, 'n'], filled: true }
  expect(stored).toBe(tellsApart ? JSON.stringify([entry]) : '')
})

async function calls(command) {
  return Number(/calls=(\d+)/.exec(await infoField(redis.client, `cmdstat_${command}`))?.[1] ?? 0)
}

it('reads each catalogue once to open with unchanged definitions', async () => {
  const forum = await open([members, topics, pins])
  await redis.client.config('RESETSTAT')
  await forum.reopen()
  expect(await calls('hgetall')).toBe(3)
})

it('reads neither the catalogue nor the feed again for a listener that waits', {
  tags: ['slow'],
}, async () => {
  const forum = await open([members])
  const changes = forum.members.watch()
  await forum.members.insert({ id: 'ada' })
  await changes.next()
  const waiting = changes.next()
  const afterWaits = async (count) => {
    await redis.client.config('RESETSTAT')
    await expect.poll(() => calls('xread')).toBeGreaterThanOrEqual(count)
  }
  await afterWaits(2)
  await afterWaits(3)
  expect([await calls('hgetall'), await calls('xrevrange')]).toEqual([0, 0])
  await forum.members.update('ada', {}, { ttl: 0.05 })
  expect([(await waiting).value.type, (await changes.next()).value.type]).toEqual(['update', 'expire'])
})
