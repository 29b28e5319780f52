import { beforeEach, expect, it } from 'vitest'
import { useRedis } from '../support/server.js'
import { idAt, times } from '../support/store.js'
import { gateway } from './gateway.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const refused = (status, pattern) => ({ status, result: null, error: expect.stringMatching(pattern) })

it.each([
  [{}, {}, 'a', 'b'],
  [{ type: 'list' }, {}, ['a'], ['a', 'b']],
  [{ type: 'list' }, { side: 'left' }, ['a'], ['b', 'a']],
  [{ type: 'set' }, {}, ['a'], expect.toBeOneOf([[...'ab'], [...'ba']])],
  [{ type: 'zset' }, { ranking: '0.5' }, ['a'], ['b', 'a']],
  [{ type: 'hash', field: 'x' }, { field: '__proto__' }, { x: 'a' }, JSON.parse('{"x":"a","__proto__":"b"}')],
])('creates with %j, adds with %j, keeps the TTL and deletes', async (create, add, created, changed) => {
  const { call, get } = await gateway(redis.url)
  expect(await call('POST', '/0/k', { value: 'a', ...create })).toEqual({
    status: 201,
    result: true,
    error: null,
  })
  expect(await get('/0/k')).toEqual(created)
  await redis.client.expire('k', 1000)
  expect(await call('PUT', '/0/k', { value: 'b', ...add })).toEqual({
    status: 200,
    result: true,
    error: null,
  })
  expect(await call('GET', '/0/k')).toEqual({ status: 200, result: changed, error: null })
  expect(await redis.client.ttl('k')).toBeGreaterThan(0)
  expect(await call('DELETE', '/0/k')).toEqual({ status: 200, result: true, error: null })
  expect(await redis.client.exists('k')).toBe(0)
})

it('takes parameters from the query, a form or a multipart body', async () => {
  const { call, get } = await gateway(redis.url)
  const form = new FormData()
  form.set('value', 'c&d')
  await call('POST', '/0/k?type=list&value=a+%C3%A9')
  await call('PUT', '/0/k?side=right', { value: '' })
  await call('PUT', '/0/k', form)
  expect(await get('/0/k')).toEqual(['a é', '', 'c&d'])
})

it('gives a member the score 1, and reads one field of a hash', async () => {
  const { call, get } = await gateway(redis.url)
  await call('POST', '/0/z', { type: 'zset', value: 'a' })
  await redis.client.hset('h', 'x', '1', '', 'blank')
  expect([await redis.client.zscore('z', 'a'), await get('/0/h?field=x'), await get('/0/h?field=')]).toEqual([
    '1',
    '1',
    'blank',
  ])
})

it.each(['a/b', 'a b', 'a%2Fb', 'x:{y}*', 'line\nbreak', 'ключ', 'end/'])(
  'reaches the key %j',
  async (key) => {
    const { call } = await gateway(redis.url)
    await call('POST', `/0/${key.split('/').map(encodeURIComponent).join('/')}`, { value: 'v' })
    expect(await redis.client.get(key)).toBe('v')
  },
)

it('reaches by a parameter the keys that a path cannot name', async () => {
  const { call } = await gateway(redis.url)
  for (const key of ['..', '']) await call('POST', `/0?key=${key}`, { value: `at ${key}` })
  expect(await redis.client.mget('..', '')).toEqual(['at ..', 'at '])
})

it('stores bytes as they are sent, and gives them only as base64', async () => {
  const { call, get } = await gateway(redis.url)
  await call('POST', '/0/k?value=%FF%00')
  await call('POST', '/0/l?encoding=base64', { value: '/wA=' })
  expect(await redis.client.mgetBuffer('k', 'l')).toEqual([Buffer.from([255, 0]), Buffer.from([255, 0])])
  expect(await call('GET', '/0/k')).toEqual(refused(406, /encoding=base64/))
  expect(await get('/0/k?encoding=base64')).toBe('/wA=')
})

it.each([
  ['POST', '/0/text?value=b', 409, /already exists/],
  ['PUT', '/0/none?value=b', 404, /does not exist/],
  ['GET', '/0/none', 404, /does not exist/],
  ['DELETE', '/0/none', 404, /does not exist/],
  ['GET', '/0/hash?field=y', 404, /no such field/],
  ['GET', '/0/text?field=y', 409, /is a string/],
  ['PUT', '/0/text?value=b&side=left', 409, /is a string/],
  ['PUT', '/0/hash?value=b', 422, /^field: is required/],
  ['GET', '/0/stream', 409, /can only delete/],
  ['DELETE', '/0/hash?field=x', 422, /^field: is not a parameter/],
  ['POST', '/0/new', 422, /^value: is required/],
  ['POST', '/0/new?value=a&value=b', 422, /given twice/],
  ['POST', '/0/new?value=a&tpye=list', 422, /^tpye: .*"type"/],
  ['POST', '/0/new?value=a&type=stream', 422, /^type: must be one of/],
  ['POST', '/0/new?value=a&field=x', 422, /is for a hash/],
  ['POST', '/0/new?value=a&type=zset&ranking=nan', 422, /finite number/],
  ['GET', '/0/hash?cursor=x', 422, /^cursor/],
  ['GET', '/0/hash?limit=10001', 422, /^limit/],
  ['GET', '/first/text', 400, /must be a number/],
  ['GET', '/16/text', 404, /no database 16/],
  ['DELETE', '/0', 405, /needs a key/],
  ['PATCH', '/0/text', 405, /not served/],
  ['GET', '', 404, /name a database/],
])('refuses %s %s with %i, and changes nothing', async (method, path, status, message) => {
  const { call } = await gateway(redis.url)
  await redis.client.multi().set('text', 'a').hset('hash', 'x', '1').xadd('stream', '*', 'a', 'b').exec()
  const changes = async () => /rdb_changes_since_last_save:\d+/.exec(await redis.client.info())[0]
  const before = await changes()
  expect(await call(method, path)).toEqual(refused(status, message))
  expect(await changes()).toBe(before)
})

it('refuses a body that is no form, or too large', async () => {
  const { call } = await gateway(redis.url, { maxBodyBytes: 100 })
  expect(await call('POST', '/0/k', '{}', { 'Content-Type': 'application/json' })).toEqual(
    refused(415, /not a form/),
  )
  expect(await call('POST', '/0/k', { value: 'x'.repeat(100) })).toEqual(refused(413, /100/))
})

it('lets one of many racing creates win', async () => {
  const gateways = [await gateway(redis.url), await gateway(redis.url)]
  const replies = await Promise.all(
    times(40, (i) => gateways[i % 2].call('POST', '/0/k', { type: 'list', value: i })),
  )
  expect(replies.map(({ status }) => status).sort()).toEqual([201, ...times(39, () => 409)])
  expect(await redis.client.llen('k')).toBe(1)
})

it.each([
  ['list', (members) => redis.client.rpush('k', members)],
  ['set', (members) => redis.client.sadd('k', members)],
  ['zset', (members) => redis.client.zadd('k', ...members.flatMap((member) => [0, member]))],
  ['hash', (members) => redis.client.hset('k', ...members.flatMap((member) => [member, '']))],
])('gives a %s of 10,000 whole, and a larger one only by pages', async (_, add) => {
  const { call, get, pages } = await gateway(redis.url)
  const membersOf = (value) => (Array.isArray(value) ? value : Object.keys(value))
  const members = times(10_001, idAt)
  await add(members.slice(0, -1))
  expect(membersOf(await get('/0/k'))).toHaveLength(10_000)
  await add(members.slice(-1))
  expect(await call('GET', '/0/k')).toEqual(refused(422, /cursor=0/))
  const all = (await pages('/0/k')).map(membersOf)
  expect(Math.max(...all.map((page) => page.length))).toBeLessThan(1100)
  expect([...new Set(all.flat())].sort()).toEqual(members)
})

it('pages a long string between its characters, and passes over an element that is too large', async () => {
  const { call, get, pages } = await gateway(redis.url)
  const text = '€'.repeat(2_000_000)
  await redis.client.multi().set('s', text).rpush('l', text, 'next').exec()
  expect(await call('GET', '/0/s')).toEqual(refused(422, /cursor=0/))
  const parts = await pages('/0/s')
  expect([parts.length, parts.join('') === text]).toEqual([2, true])
  expect(await call('GET', '/0/l?cursor=0')).toEqual(refused(422, /pass over it with cursor=1/))
  expect(await get('/0/l?cursor=1')).toEqual({ value: ['next'], cursor: null })
})

it('lists keys by cursor and pattern', async () => {
  const { pages } = await gateway(redis.url)
  const keys = times(300, (i) => `k:${idAt(i)}`)
  await redis.client.mset(...[...keys, 'other'].flatMap((key) => [key, '']))
  const all = await pages('/0?match=k:*&limit=50', 'keys')
  expect(all.length).toBeGreaterThan(4)
  expect([...new Set(all.flat())].sort()).toEqual(keys)
})
