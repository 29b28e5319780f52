import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()
const rows = defineResource({
  name: 'rows',
  schema: z
    .object({
      tags: z.array(z.string().nullable()).nullable(),
      phones: z.array(z.object({ kind: z.string().nullish() })).nullable(),
      parsed: z.string().transform((text) => JSON.parse(text)),
      at: z.iso.datetime({ offset: true }),
      big: z.bigint(),
      name: z.string(),
    })
    .partial(),
  filterable: ['tags', 'phones.kind', 'parsed', 'at', 'big', 'name'],
  caseInsensitive: ['name'],
})

const INSTANTS = [
  '1969-12-31T23:59:59.999999Z',
  '2026-01-01T00:00:00.000Z',
  '2026-01-01T00:00:00.000007Z',
  '2026-01-01T00:00:00.123456Z',
]
const CASES: [path: string, values: unknown[]][] = [
  ['tags', [[], null, [null], ['a', null], ['a', 'a'], ['']]],
  ['phones.kind', [[], null, [{}], [{ kind: 'a' }, { kind: null }], [{ kind: 'a' }, { kind: 'b' }]]],
  ['parsed', ['1', '"1"', 'null', '[]', '[1,2]']],
  ['at', [...INSTANTS, '2026-01-01T01:00:00+01:00']],
  ['big', [-5n, 2n ** 70n]],
  ['name', ['Ab', 'aB', 'ß', '']],
]

test.each(CASES)('each value of a facet by %s selects the items that it counted', async (by, values) => {
  const { store, get } = await admin(redis, [rows])
  const [key = ''] = by.split('.')
  await store.handler('rows').insertMany([{}, ...values.map((value) => ({ [key]: value }))])
  const { items } = await get('_facets/rows', { by })
  expect(items.length).toBeGreaterThan(2)
  for (const { value, count } of items) {
    const filters = [{ [by]: value }, { [by]: [value] }, { [`${by}_ne`]: value }]
    const found = await Promise.all(
      filters.map(async (filter) => (await get('rows', { filter })).items.length),
    )
    expect(found, JSON.stringify(value)).toEqual([count, count, values.length + 1 - Number(count)])
  }
})

test('instants are grouped and named to the microsecond', async () => {
  const handler = (await admin(redis, [rows])).store.handler('rows')
  await handler.insertMany(INSTANTS.map((at) => ({ at })))
  expect((await handler.aggregate({ groupBy: 'at' })).map(({ value }) => value)).toEqual(INSTANTS)
})
