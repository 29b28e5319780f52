import { defineResource } from 'redis-resources'
import { adminRouter } from 'redis-resources/admin'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { lines, useProjects } from '../cli/transfer/project.js'
import { clientOf, expectIssue, JSON_PATCH, serve } from './api.js'

const { redis, open } = useProjects()
const { date, number, bigint, string, boolean } = z.coerce

/** The field stands at the top, in an array of objects, and in a record. */
const thingsOf = (v) =>
  defineResource({
    name: 'things',
    schema: z.object({
      v: v.optional(),
      list: z.array(z.object({ v })).optional(),
      map: z.record(z.string(), v).optional(),
    }),
  })

const FEBRUARY_30 = [
  '2026-02-30',
  '2026-02-30T10:00:00Z',
  'Feb 30 2026',
  '2/30/2026',
  'Mon, 30 Feb 2026 10:00:00 GMT',
]

test.each([
  ['a date', date(), [null, true, [5], 'room 1', '12', ...FEBRUARY_30]],
  ['a date behind a pipe', z.string().pipe(date()), [...FEBRUARY_30, '2026-03-01T09:30:00']],
  [
    'a date behind a preprocess',
    z.preprocess((v) => (v === '' ? undefined : v), date().optional()),
    [null, ...FEBRUARY_30],
  ],
  ['a date before null in a union', z.union([date(), z.null()]), [null]],
  ['a date after other text', z.union([z.email(), date()]), FEBRUARY_30],
  ['a number', number(), [null, '', ' ', [], [7], '9007199254740993']],
  ['a bigint', bigint(), ['', []]],
  ['a string', string(), [null, {}, ['a']]],
  ['a boolean', boolean(), [null, 'false', '0', 'no', {}]],
])('what would be altered to make %s is refused, wherever it stands', async (_, field, values) => {
  const { send, store } = await serve(redis.url, thingsOf(field))
  const admin = clientOf(adminRouter(store, { authorize: () => true }))
  const stored = await store.handler('things').insert({ id: 'a', list: [] })
  for (const v of values) {
    expectIssue(await send('POST', '/things', { v }), 'v', /must be/)
    expectIssue(await send('POST', '/things', [{ list: [{ v }] }]), '0.list.0.v', /must be/)
    expectIssue(await send('PUT', '/things/a', { map: { k: v } }), 'map.k', /must be/)
    const append = [{ op: 'add', path: '/list/-', value: { v } }]
    expectIssue(await send('PATCH', '/things/a', append, JSON_PATCH), 'list.0.v', /must be/)
    if (v !== null) expectIssue(await admin('PUT', '/api/things/a', { v }), 'v', /must be/)
  }
  expect((await store.handler('things').find()).items).toEqual([stored])
})

const MARCH = '2026-03-01T00:00:00.000Z'

test.each([
  [date(), Date.parse(MARCH), MARCH],
  [date(), '2026-03', MARCH],
  [date(), 'Sun, 01 Mar 2026 00:00:00 GMT', MARCH],
  [date(), 'Sat Feb 28 2026 19:00:00 GMT-0500 (Eastern Standard Time)', MARCH],
  [date(), 'March 1, 2026', new Date(2026, 2, 1).toJSON()],
  [date(), '3/1/26 2:30 PM', new Date(2026, 2, 1, 14, 30).toJSON()],
  [date().nullable(), null, null],
  [z.union([z.null(), date()]), null, null],
  [z.string().pipe(date()).nullable(), null, null],
  [z.union([number(), z.literal('auto')]), 'auto', 'auto'],
  [z.union([z.array(z.int()), number()]), [7], [7]],
  [z.preprocess((v) => v ?? 7, number()), null, 7],
  [number(), ' 1.50 ', 1.5],
  [bigint(), '9007199254740993', '9007199254740993'],
  [string(), 5, '5'],
  [boolean(), 'on', true],
  [boolean(), 0, false],
])('an exact coercion is made: %#', async (field, v, stored) => {
  const { send } = await serve(redis.url, thingsOf(field))
  expect((await send('POST', '/things', { v })).body).toMatchObject({ v: stored })
})

test('an import refuses the same', { tags: ['slow'] }, async () => {
  const { load, things } = await open([
    "{ name: 'things', schema: z.object({ list: z.array(z.coerce.date()), n: z.coerce.number().optional() }) }",
  ])
  const { problems } = await load('things', lines([{ list: [null] }, { list: [], n: [] }]))
  expect(problems).toMatchObject([
    { line: 1, column: 'list.0' },
    { line: 2, column: 'n' },
  ])
  expect(await things.count()).toBe(0)
})
