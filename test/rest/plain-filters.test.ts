import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { ALL_MODES, expectIssue, ids, nextLink, serve } from './api.js'

const redis = useRedis()

const orders = defineResource({
  name: 'orders',
  schema: z.object({
    code: z.string(),
    total: z.number().nullable(),
    gift: z.boolean().optional(),
    placed: z.date().optional(),
    serial: z.bigint().optional(),
    tags: z.array(z.string()).default([]),
    mixed: z.union([z.string(), z.number()]).optional(),
  }),
  filterable: ['code', 'total', 'gift', 'placed', 'serial', 'tags', 'mixed'],
  sortable: ['total'],
})

async function seeded() {
  const aliases = {
    priced: { filter: { total: { $gt: 0 } }, sort: '-total', limit: 1, fields: 'id' },
  } as const
  const { send, store } = await serve(redis.url, orders, { modes: ALL_MODES, aliases })
  await store.handler('orders').insertMany([
    { id: 'a', code: '007', total: 5, gift: true, placed: new Date('2020-01-01'), tags: ['x', 'y'] },
    { id: 'b', code: 'null', total: 7.5, gift: false, serial: 2n ** 60n, tags: ['x,y'], mixed: 'm' },
    { id: 'c', code: '', total: null },
  ])
  return send
}

test.each([
  ['code=007', 'a'],
  ['code=7', ''],
  ['code=null', 'b'],
  ['code=', 'abc'],
  ['code[eq]=', 'c'],
  ['code=007&code=null', 'ab'],
  ['code[]=007', 'a'],
  ['code[ne]=007&code[ne]=null', 'c'],
  ['code[prefix]=00', 'a'],
  ['code[regex]=^n', 'b'],
  ['total[eq]=5&total=1', 'a'],
  ['total[eq]=null', 'c'],
  ['total[gte]=5&total[$lt]=7.5', 'a'],
  ['gift=false', 'b'],
  ['gift[exists]=0', 'c'],
  ['placed=2020-01-01', 'a'],
  ['placed=2020-01-01T02:00:00+02:00', 'a'],
  ['serial=1152921504606846976', 'b'],
  ['tags=x,y', 'b'],
  ['tags[all]=x&tags[all]=y', 'a'],
  ['mixed=m', 'b'],
  ['gift=true&filter={code:"null"}', ''],
])('?%s finds %j', async (query, expected) => {
  expect(ids(await (await seeded())('GET', `/orders?${query}`)).join('')).toBe(expected)
})

test.each([
  ['total[eq]=five', 'total[eq]', 'must be a number'],
  ['gift=yes', 'gift', 'must be a boolean'],
  ['placed=2020-01-01T10:00', 'placed', 'offset'],
  ['mixed=5', 'mixed', 'could be a string or a number'],
  ['total[gtee]=1', 'total[gtee]', 'did you mean "gte"'],
  ['total[gt]=1&total[gt]=2', 'total[gt]', 'give it once'],
  ['gift[prefix]=t', 'gift[prefix]', 'not a string'],
  ['code=', 'code', 'is empty'],
  ['total=5', 'total', 'not a parameter'],
  ['serial>=5', 'serial>', 'as serial[gte]='],
  ['serial<=5', 'serial<', 'as serial[lte]='],
  ['serial>5', 'serial>5', 'as serial[gt]='],
  ['serial<5', 'serial<5', 'as serial[lt]='],
  ['serial!=5', 'serial!', 'as serial[ne]='],
  ['serial<>5', 'serial<>5', 'as serial[ne]='],
])('a clear with ?%s deletes nothing', async (query, name, message) => {
  const send = await seeded()
  expectIssue(await send('DELETE', `/orders?${query}`), name, message)
  expect(ids(await send('GET', '/orders'))).toHaveLength(3)
})

test('a clear takes plain filters', async () => {
  expect((await (await seeded())('DELETE', '/orders/?gift=true')).headers.get('X-Total')).toBe('1')
})

test('an alias is a list whose filter stays and whose other parameters give way', async () => {
  const send = await seeded()
  const first = await send('GET', '/orders/priced')
  expect(first.items).toEqual([{ id: 'b', _etag: expect.any(String) }])
  expect(ids(await send('GET', nextLink(first) as string))).toEqual(['a'])
  expect(ids(await send('GET', '/orders/priced?sort=total&limit=5'))).toEqual(['a', 'b'])
  expect(ids(await send('GET', '/orders/priced?id=c'))).toEqual([])
  expect((await send('DELETE', '/orders/priced')).headers.get('Allow')).toBe('GET, HEAD, OPTIONS')
  expectIssue(await send('POST', '/orders', { id: 'priced', code: 'x', total: 1 }), 'id')
})
