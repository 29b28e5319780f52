import { beforeEach, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { storedIn } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { idAt, idsOf, load, times } from '../support/store.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const schema = z.object({ email: z.string(), age: z.int().nullish(), role: z.enum(['admin', 'member']) })
const person = (i) => ({
  id: idAt(i),
  email: `p${i}@example.com`,
  age: i % 50,
  role: i % 10 ? 'member' : 'admin',
})

async function open(definition = {}, options = {}) {
  const resources = [defineResource({ name: 'people', schema, ...definition })]
  const store = await openStore({ redis: redis.url, namespace: 'app', resources, ...options })
  onTestFinished(() => store.close())
  return store.handler('people')
}

const storedKinds = () => storedIn(redis, 'app').kinds()

it('finds old items by a new index of each kind, and leaves them unchanged', async () => {
  const before = await open()
  await load(before, times(1200, person))
  const first = await before.get(idAt(0))
  const after = await open({
    filterable: ['role', 'age', 'email'],
    sortable: ['age', 'created'],
    unique: ['email'],
    indexes: [['role', 'age']],
  })
  expect(await after.count({ role: 'admin' })).toBe(120)
  expect(await after.count({ role: 'admin', age: { $gte: 40 } })).toBe(24)
  expect(await after.count({ $or: [{ role: 'admin' }, { role: { $ne: 'member' } }] })).toBe(120)
  expect(idsOf(await after.find({ filter: { email: { $prefix: 'p1199' } }, sort: 'created' }))).toEqual([
    idAt(1199),
  ])
  await expect(after.insert({ ...person(7), id: 'twin' })).rejects.toMatchObject({ code: 'conflict' })
  expect(await after.get(idAt(0))).toEqual(first)
})

it('ends complete while a process with the old definition writes', async () => {
  const old = await open()
  await load(old, times(3000, person))
  let building = true
  const opening = Promise.all([open({ filterable: ['age'] }), open({ filterable: ['age', 'role'] })]).finally(
    () => {
      building = false
    },
  )
  let writes = 0
  while (building || writes < 20) {
    await old.update(idAt((writes * 997) % 3000), writes % 2 ? { age: 99 } : { email: 'unindexed' })
    await old.insert({ ...person(3000 + writes), age: 99 })
    writes++
  }
  const [, both] = await opening
  expect(await both.count({ age: 99 })).toBe(writes + Math.floor(writes / 2))
  expect(await both.count({ age: { $gte: 0 } })).toBe(3000 + writes)
  expect(await both.count({ role: { $in: ['admin', 'member'] } })).toBe(3000 + writes)
})

it('keeps an index on a field that the old schema lacks, through the old process', async () => {
  const old = await open({ schema: schema.omit({ age: true }) })
  const current = await open({ filterable: ['role'], sortable: ['age'], indexes: [['role', 'age']] })
  await current.insertMany([person(1), person(2), person(10)])
  expect(await old.update(idAt(2), { role: 'admin' })).not.toHaveProperty('age')
  expect(idsOf(await current.find({ filter: { role: 'admin' }, sort: 'age' }))).toEqual([idAt(2), idAt(10)])
})

it('refuses a unique rule over duplicates, naming them, and leaves no trace of it', async () => {
  const people = await open()
  await load(people, [...times(900, person), { ...person(3), id: 'twin' }])
  await expect(open({ unique: ['email'], filterable: ['age'] })).rejects.toMatchObject({
    code: 'conflict',
    message: expect.stringContaining(`"${idAt(3)}" and "twin"`),
  })
  expect(await storedKinds()).toEqual(['definitions', 'items'])
  await people.insert({ ...person(3), id: 'triplet' })
  expect(await people.count()).toBe(902)
})

it('builds another index when a path becomes case-insensitive', async () => {
  await (await open({ filterable: ['email'] })).insert({ ...person(1), email: 'Ada@Example.com' })
  const folded = await open({ filterable: ['email'], caseInsensitive: ['email'] })
  expect(await folded.count({ email: 'ADA@example.com' })).toBe(1)
})

it('drops an index only on request, and then refuses to use it', async () => {
  const wide = await open({ filterable: ['age', 'email'], unique: ['email'] })
  await wide.insertMany([person(1), { ...person(2), age: null }])
  const narrow = await open()
  await expect(narrow.insert({ ...person(1), id: 'twin' })).rejects.toThrow('pruneIndexes')
  await open({}, { pruneIndexes: true })
  expect(await storedKinds()).toEqual(['definitions', 'items'])
  await narrow.insert({ ...person(1), id: 'twin' })
  await expect(wide.count({ age: 1 })).rejects.toMatchObject({ code: 'index_not_ready' })
  await open({ filterable: ['age'] })
  expect(await wide.count({ age: 1 })).toBe(2)
})
