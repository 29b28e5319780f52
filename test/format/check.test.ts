/** What `check` finds and repairs after each kind of key has been damaged. */
import { expect, it, onTestFinished } from 'vitest'
import { people, person } from '../check/people.js'
import { clientFor } from '../support/clients.js'
import { useSpaces } from '../support/space.js'
import { times } from '../support/store.js'

const { redis, open } = useSpaces()

/** The indices are, in order: s1 city, b2 role, z3 age, r4 boss, l5 name, z6 role and age, u7 name. */
async function openDamaged(...commands) {
  const space = await open([people])
  await space.people.insertMany(times(6, person))
  await space.people.update('p2', {}, { ttl: 1000 })
  for (const [command, key, ...rest] of commands)
    await redis.client.call(command, `{${space.namespace}}:people:${key}`, ...rest)
  return space
}

async function fieldsOf({ namespace }) {
  const keys = (await redis.client.keys(`{${namespace}}:people:i:*`)).sort()
  return Promise.all(keys.map((key) => redis.client.hgetall(key).then(({ $index, ...fields }) => fields)))
}

const [MISSING, STRAY] = ['missing_entry', 'stray_entry']

it.each([
  [MISSING, ['ZREM', 'ids', 'p1']],
  [MISSING, ['SREM', 's1:=c1!', 'p1']],
  [MISSING, ['ZREM', 's1', '=c1!']],
  [MISSING, ['DEL', 'b2:=crew']],
  [MISSING, ['SETBIT', 'bits:b2:=crew', 1, 0]],
  [MISSING, ['DEL', 'rows']],
  [MISSING, ['ZREM', 'z3', 'p1']],
  [MISSING, ['ZADD', 'z3', 99, 'p1']],
  [MISSING, ['DEL', 's3:!']],
  [MISSING, ['DEL', 'r4:=p3']],
  [MISSING, ['ZREM', 'l5', '=n1\tp1']],
  [MISSING, ['DEL', 'z6:=crew']],
  [MISSING, ['HDEL', 'u7', '=n1']],
  [MISSING, ['HSET', 'u7', '=n1', 'p2']],
  [MISSING, ['DEL', 'expiry']],
  [MISSING, ['HSET', 'i:p1', 'age', '77']],
  [MISSING, ['HSET', 'i:p1', 'role', '"lead"', 'name', '"edited"']],
  [MISSING, ['HDEL', 'i:p1', '$index']],
  [STRAY, ['ZADD', 'ids', 0, 'ghost']],
  [STRAY, ['SADD', 's1:=c0!', 'p1']],
  [STRAY, ['SADD', 's1:=nowhere', 'ghost']],
  [STRAY, ['ZADD', 's1', 0, '=nowhere']],
  [STRAY, ['SADD', 'b2:=lead', 'p1']],
  [STRAY, ['SETBIT', 'bits:b2:=lead', 1, 1]],
  [STRAY, ['SETBIT', 'rows', 50, 1]],
  [STRAY, ['ZADD', 'z3', 1, 'ghost']],
  [STRAY, ['SADD', 'r4:=p0', 'p1']],
  [STRAY, ['ZADD', 'l5', 0, '=old\tp1']],
  [STRAY, ['ZADD', 'z6:=lead', 1, 'p1']],
  [STRAY, ['HSET', 'u7', '=old', 'p1']],
  [STRAY, ['ZADD', 'expiry', 1, 'p1']],
  [STRAY, ['SADD', 's99:=x', 'p1']],
  [STRAY, ['SET', 'z3', 'wrong type']],
  [STRAY, ['DEL', 'i:p1']],
])('finds a %s after %j, and repairs it without changing an item', async (kind, command) => {
  const space = await openDamaged(command)
  const before = await fieldsOf(space)
  const found = await space.store.check()
  expect(found.ok).toBe(false)
  expect(found.problems).toContainEqual(
    expect.objectContaining({ resource: 'people', kind, repaired: false }),
  )

  const { ok, problems } = await space.store.check({ repair: true })
  expect([ok, problems.every(({ repaired }) => repaired)]).toEqual([true, true])
  await space.expectSound()
  expect(await fieldsOf(space)).toEqual(before)
  const { items } = await space.people.find({ sort: 'name' })
  expect(items.length).toBe(before.length)
  const either = { $or: [{ role: 'lead' }, { role: { $ne: 'crew' } }] }
  expect(await space.people.count(either)).toBe(items.filter(({ role }) => role === 'lead').length)
  await space.people.clear({ filter: {} })
  expect(await space.stored.kinds()).toEqual(['definitions'])
})

it.each([
  ['dangling_reference', 'p4', /boss to "p3"/, ['DEL', 'i:p3']],
  ['duplicate_value', 'p1', /"p0" share a value of name/, ['HSET', 'i:p1', 'name', '"n0"']],
  ['invalid_item', 'p1', /age: .*number/, ['HSET', 'i:p1', 'age', '"old"']],
  ['invalid_item', 'p1', /city: /, ['HDEL', 'i:p1', 'city']],
  ['invalid_item', 'p1', /"name" that is not JSON/, ['HSET', 'i:p1', 'name', 'Ada']],
  ['invalid_item', 'p1', /\$meta/, ['HDEL', 'i:p1', '$meta']],
])('reports a %s in %s, which repair leaves to a person', async (kind, id, message, command) => {
  const space = await openDamaged(command)
  const before = await fieldsOf(space)
  const problem = { resource: 'people', kind, id, message: expect.stringMatching(message), repaired: false }
  for (const repair of [false, true, false]) {
    const { ok, problems } = await space.store.check({ repair })
    expect(ok).toBe(false)
    expect(problems).toContainEqual(problem)
  }
  expect(await fieldsOf(space)).toEqual(before)
})

it('finds the keys behind a key prefix that looks like a pattern', async () => {
  const client = clientFor(redis.url, { keyPrefix: '[a]*' })
  onTestFinished(() => client.disconnect())
  const space = await open([people], { redis: client })
  await space.people.insert(person(1))
  await client.del(`{${space.namespace}}:people:z3`)
  expect((await space.store.check()).problems).toMatchObject([
    { message: expect.stringContaining('the index on age') },
  ])
})
