import { once } from 'node:events'
import { get as httpGet } from 'node:http'
import { parse } from 'csv-parse/sync'
import { Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { expectIssue } from '../rest/api.js'
import { idAt, load, times, useStores } from '../support/store.js'
import { admin, listening } from './api.js'

const { redis, counter } = useStores()
const rows = defineResource({
  name: 'rows',
  schema: z.object({
    text: z.string().nullish(),
    '=n': z.number().optional(),
    tags: z.array(z.string()).optional(),
    place: z.object({ city: z.string().optional() }).optional(),
  }),
})

async function large(onError?: (error: unknown) => void) {
  const served = await admin(redis, [rows], { onError })
  await load(
    served.store.handler('rows'),
    times(6000, () => ({ text: 'x'.repeat(4000) })),
  )
  return served
}

test('formulas are neutralised, and different values get different cells', async () => {
  const { store, get } = await admin(redis, [rows])
  const texts = ['=1+1', ' @a', '-5', "'=1+1", '\tx', 'a\nb,"c"', '', 'null', null, undefined]
  await store.handler('rows').insertMany(texts.map((text, i) => ({ id: idAt(i), text })))
  const cells = parse((await get('_export/rows', { columns: ['text'] })).text, {
    skip_empty_lines: true,
  }).flat()
  expect(cells).toEqual([
    'text',
    "'=1+1",
    "' @a",
    "'-5",
    "''=1+1",
    "'\tx",
    'a\nb,"c"',
    "'",
    "'null",
    'null',
    '',
  ])
})

test('columns follow the schema', async () => {
  const { store, get } = await admin(redis, [rows])
  await store.handler('rows').insert({ id: 'a', '=n': -1.5, tags: ['x'], place: {} })
  const { text, headers } = await get('_export/rows')
  const [header, row] = parse(text)
  expect(header).toEqual(['id', 'text', "'=n", 'tags', 'place', 'place.city', 'created', 'updated'])
  expect(row?.slice(0, 6)).toEqual(['a', '', '-1.5', '["x"]', '{}', ''])
  expect(headers.get('Content-Disposition')).toBe('attachment; filename="rows.csv"')
  expect((await get('_export/rows', { format: 'ndjson', columns: ['tags'] })).text).toBe('{"tags":["x"]}\n')
  expectIssue(await get('_export/rows', { format: 'xls' }), 'format')
})

test('Redis is read only as fast as the client reads, and no further once it has left', {
  tags: ['slow'],
}, async () => {
  const { app, get } = await large()
  const before = await counter('total_net_output_bytes')
  const reader = (await app.request('/admin/api/_export/rows')).body?.getReader()
  await reader?.read()
  for (let i = 0; i < 20; i++) await get('rows/none')
  await reader?.cancel()
  for (let i = 0; i < 20; i++) await get('rows/none')
  expect((await counter('total_net_output_bytes')) - before).toBeLessThan(1_000_000)
  expect((await get('_export/rows', { format: 'ndjson' })).text.split('\n')).toHaveLength(6001)
})

test('a failure midway breaks the download', async () => {
  const errors: unknown[] = []
  const { app, store } = await large((error) => errors.push(error))
  const response = await fetch(`${await listening(app)}/_export/rows`)
  await store.close()
  await expect(response.text()).rejects.toThrow()
  expect(errors).toMatchObject([{ code: 'unavailable' }])
})

test('a client that closes its socket ends the export, and that is no error', async () => {
  const errors: unknown[] = []
  const { app, get } = await large((error) => errors.push(error))
  let signal: AbortSignal | undefined
  const watched = new Hono().all('*', (c) => {
    signal = c.req.raw.signal
    return app.fetch(c.req.raw)
  })
  const before = await counter('total_net_output_bytes')
  const [response] = await once(httpGet(`${await listening(watched)}/_export/rows`), 'response')
  await once(response, 'readable')
  response.destroy()
  await expect.poll(() => signal?.aborted).toBe(true)
  for (let i = 0; i < 20; i++) await get('rows/none')
  const left = await counter('total_net_output_bytes')
  for (let i = 0; i < 20; i++) await get('rows/none')
  expect((await counter('total_net_output_bytes')) - left).toBeLessThan(50_000)
  expect(left - before).toBeLessThan(6000 * 4000)
  expect(errors).toEqual([])
})
