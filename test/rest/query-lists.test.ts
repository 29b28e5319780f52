import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { admin } from '../admin/api.js'
import { useRedis } from '../support/server.js'
import { ALL_MODES, expectIssue, ids, nextLink, serve } from './api.js'

const redis = useRedis()

const number = z.number().default(0)
const text = z.string().default('')
const orders = defineResource({
  name: 'orders',
  schema: z.object({ code: text, total: number, limit: number, page: text, skip: text, after: text }),
  filterable: ['code', 'total', 'limit', 'page', 'skip', 'after'],
  sortable: ['code', 'total'],
})
const ITEMS = [
  { id: 'a', code: 'x', total: 5 },
  { id: 'b', code: 'y', total: 5 },
  { id: 'c', code: '', total: 7 },
]

async function seeded() {
  const { send, store } = await serve(redis.url, orders, { modes: ALL_MODES, extraParams: ['trace'] })
  await store.handler('orders').insertMany(ITEMS)
  return send
}

test.each([
  ['code[0]=x&code[1]=y', 'ab'],
  ['code%5B0%5D=x&code%5B25%5D=y', 'ab'],
  ['code[]=x&code[]=y', 'ab'],
  ['code=x&code[1]=y', 'ab'],
  ['code[in][0]=x&code[in][1]=y', 'ab'],
  ['code[$in][]=x', 'a'],
  ['code[nin][0]=x&code[nin][1]=y', 'c'],
  ['code[eq][0]=&code[eq][1]=x', 'ac'],
  ['total[0]=7&total[1]=8', 'c'],
  ['total[]=7&total=1', 'c'],
  ['sort[0]=-total&sort[1]=-code', 'cba'],
  ['sort[10]=-code&sort[2]=-total', 'cba'],
  ['sort[]=total&sort[]=-code', 'bac'],
  ['filter[0]={total:5}&filter[1]={code:"y"}', 'b'],
  ['trace[0]=1&trace[1]=2', 'abc'],
])('?%s finds %s', async (query, expected) => {
  expect(ids(await (await seeded())('GET', `/orders?${query}`)).join('')).toBe(expected)
})

test('a list serves for fields, in the link to the next page, and in a clear', async () => {
  const send = await seeded()
  const first = await send(
    'GET',
    '/orders?fields[0]=id&fields[1]=code&code[0]=x&code[1]=y&sort[]=-code&limit=1',
  )
  expect(first.items).toEqual([{ id: 'b', code: 'y', _etag: expect.any(String) }])
  expect(ids(await send('GET', nextLink(first) as string))).toEqual(['a'])
  expectIssue(await send('DELETE', '/orders?code[nin][0]=Jos%E9'), 'code[nin][0]', /UTF-8/)
  expectIssue(await send('DELETE', '/orders?code[nin][0]='), 'code[nin][0]', /is empty/)
  expectIssue(await send('DELETE', '/orders?code[0][1]=x'), 'code[0]', /no such operator/)
  await send('DELETE', '/orders?code[nin][0]=x&code[nin][1]=y')
  expect(ids(await send('GET', '/orders'))).toEqual(['a', 'b'])
})

test('the admin router takes its arrays as lists', async () => {
  const { send, store } = await admin(redis, [orders])
  await store.handler('orders').insertMany(ITEMS)
  expect(ids(await send('GET', 'orders?sort[1]=DESC&sort[0]=code&range[]=0&range[]=1'))).toEqual(['b', 'a'])
  expect((await send('GET', '_export/orders?format=csv&columns[0]=id&columns[1]=code')).text).toMatch(
    /id,code\s+a,x/,
  )
  expectIssue(await send('GET', 'orders?range=[0,1]&range[]=0'), 'range', /once/)
})

test.each([
  ['GET', 'total=5'],
  ['DELETE', 'total=5'],
  ['GET', 'limit=2.5'],
  ['GET', 'page=home'],
  ['DELETE', 'page=2'],
  ['GET', 'skip=yes'],
  ['GET', 'after=lunch'],
])('%s ?%s says how to filter by the field of that name', async (method, query) => {
  const name = query.split('=')[0] as string
  expectIssue(await (await seeded())(method, `/orders?${query}`), name, `write ${name}[eq]=`)
})

test('a parameter that is no field gets no such hint', async () => {
  const reply = await (await seeded())('GET', '/orders?sort=nothing')
  expect([reply.status, reply.text.includes('[eq]')]).toEqual([422, false])
})
