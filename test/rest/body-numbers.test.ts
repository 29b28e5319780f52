import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import express from 'express'
import { defineResource } from 'redis-resources'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { checkNumbers } from '../../src/http/body-numbers.js'
import { admin } from '../admin/api.js'
import { gateway } from '../keys/gateway.js'
import { useRedis } from '../support/server.js'
import { expectIssue, ids, JSON_PATCH, MERGE_PATCH, replyOf, serve } from './api.js'

const redis = useRedis()

const samples = defineResource({
  name: 'samples',
  schema: z.object({ n: z.number().optional(), big: z.bigint().optional(), any: z.any().optional() }),
  filterable: ['n'],
})

const ROUNDED = [
  '9007199254740993',
  '-9007199254740993.0',
  '1152921504606846976',
  '0.1234567890123456789012',
  '1.00000000000000000001',
  '1e400',
  '1E-400',
  '3e-324',
]
const WHY = /would be rounded|too large/

test.each(ROUNDED)('%s is refused with its path, wherever it stands', async (numeral) => {
  const { send } = await serve(redis.url, samples)
  const before = (await send('PUT', '/samples/a', { n: 1, any: {} })).body
  const nested = `{"any":{"s":"\\\\","t":"\\",[{","k\\u0065y":[[],{"":1},{"x":${numeral}}]}}`
  expectIssue(await send('POST', '/samples', `{"n":${numeral}}`), 'n', WHY)
  expectIssue(await send('POST', '/samples', `[{},{"big": ${numeral}}]`), '1.big', WHY)
  expectIssue(await send('PUT', '/samples/a', nested), 'any.key.2.x', WHY)
  expectIssue(await send('PATCH', '/samples/a', nested, MERGE_PATCH), 'any.key.2.x', WHY)
  const operations = `[{"op":"add","value":[${numeral}],"path":"/any/a~1b"}]`
  expectIssue(await send('PATCH', '/samples/a', operations, JSON_PATCH), 'any.a/b.0', WHY)
  expectIssue(await send('GET', `/samples?n[ne]=${numeral}`), 'n[ne]', WHY)
  expectIssue(await send('DELETE', `/samples/a?filter={n:{$ne:${numeral}}}`), 'filter', WHY)
  expect((await send('GET', '/samples')).items).toEqual([before])
})

test.each([
  '1.10',
  '1e3',
  '9007199254740992',
  '100000000000000000000000',
  '1.000000000000000000000',
  '0.10000000000000001',
  '0.30000000000000004',
  '0.1000000000000000055511151231257827',
  '9.9999999999999992e+22',
  '1.0000076293945312',
  '1.7976931348623157E+308',
  '4.9406564584124654e-324',
  '0e999',
])('%s is a way to write a double', async (numeral) => {
  const { send } = await serve(redis.url, samples)
  const { body } = await send('PUT', '/samples/a', `{"n":${numeral},"any":"9007199254740993"}`)
  expect(body).toMatchObject({ n: Number(numeral), any: '9007199254740993' })
  expect(ids(await send('GET', `/samples?n=${encodeURIComponent(numeral)}`))).toEqual(['a'])
})

test('the admin router and the key gateway refuse them too', async () => {
  const { send, get } = await admin(redis, [samples])
  expectIssue(await send('POST', 'samples', '{"any":[9007199254740993]}'), 'any.0', WHY)
  expectIssue(await get('samples', { filter: { n_ne: '9007199254740993' } }), 'filter', WHY)
  const { call } = await gateway(redis.url)
  const reply = await call('POST', '/0/scores?type=zset&value=a&ranking=9007199254740993')
  expect(reply.error).toMatch(WHY)
})

test('behind express.json(), a number that may have been rounded is refused', async () => {
  const { app } = await serve(redis.url, samples)
  const listener = getRequestListener(app.fetch, { overrideGlobalObjects: false })
  const server = express().use(express.json()).use(listener).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/samples`
  const headers = { 'Content-Type': 'application/json' }
  const post = async (numeral: string) =>
    replyOf(await fetch(url, { method: 'POST', headers, body: `{"any":[${numeral}]}` }))
  for (const numeral of ['9007199254740993', '1e400']) expectIssue(await post(numeral), 'any.0', /rounded/)
  expect((await post('6.02e23')).body.any).toEqual([6.02e23])
})

test('the check of a large body lets other work run, and reaches its end', async () => {
  const body = `[${'0.10000000000000001,'.repeat(100_000)}1e400]`
  let turned = false
  setImmediate(() => {
    turned = true
  })
  await expect(checkNumbers(body)).rejects.toThrow(/^100000: 1e400 is too large/)
  expect(turned).toBe(true)
})
