import { expect, it } from 'vitest'
import { lines, useProjects } from './project.js'

const { open } = useProjects()
const definition = (more = '') => `{ name: 'shops', schema: z.looseObject({
  name: z.string().min(1),
  points: z.int().optional(),
  address: z.object({
    city: z.string().min(1), street: z.string().optional(), ${more}
    rent: z.number().transform((n) => n * 100).optional(),
    geo: z.object({ lat: z.number(), lon: z.number() }).optional(),
  }).nullish(),
  hours: z.record(z.string(), z.string()).optional(),
  pay: z.discriminatedUnion('by', [
    z.object({ by: z.literal('bank'), iban: z.string(), bic: z.string().optional() }),
    z.object({ by: z.literal('card'), last: z.string() }),
  ]).optional(),
}) }`
const INPUT = {
  name: 'A',
  points: 5,
  address: { city: 'Oslo', street: 'Main', rent: 2, geo: { lat: 1, lon: 2 } },
  hours: { mon: '9', tue: '10' },
  pay: { by: 'bank', iban: 'NO1', bic: 'B' },
  extra: 1,
}
const STORED = { ...INPUT, address: { ...INPUT.address, rent: 200 } }
const address = (change) => ({ address: { ...STORED.address, ...change } })
const fieldsOf = ({ id, created, updated, _etag, ...fields }) => fields

// Each is the columns and cells of a table, or a JSON row, and what it changes.
const CASES = [
  [['address.city', 'Bergen'], address({ city: 'Bergen' })],
  [['address.geo.lat', '7'], address({ geo: { lat: 7, lon: 2 } })],
  [['address.rent', '3'], address({ rent: 300 })],
  [['address.street', ''], address({ street: undefined })],
  [['address.geo.lat,address.geo.lon', ','], address({ geo: undefined })],
  [['address', '"{""city"":""Bergen""}"'], { address: { city: 'Bergen' } }],
  [['address', ''], { address: undefined }],
  [['points', ''], { points: undefined }],
  [['hours.mon', '8'], { hours: { mon: '8', tue: '10' } }],
  [['pay.iban', 'NO2'], { pay: { by: 'bank', iban: 'NO2', bic: 'B' } }],
  [['pay.by,pay.last', 'card,42'], { pay: { by: 'card', last: '42' } }],
  [['*', '"{""other"":2}"'], { extra: undefined, other: 2 }],
  [{ address: { city: 'Bergen' } }, address({ city: 'Bergen' })],
  [
    { address: { street: null }, points: null },
    { ...address({ street: undefined }), points: undefined },
  ],
  [{ address: null }, { address: null }],
  [{ hours: { mon: '8' } }, { hours: { mon: '8' } }],
]

async function stocked(more = '', input = INPUT) {
  const project = await open([definition(more)])
  await project.shops.insert({ id: 'a', ...input })
  return project
}

it.each(CASES)('changes only what %j names', { tags: ['slow'] }, async (row, change) => {
  const { load, shops } = await stocked()
  const text = Array.isArray(row) ? `id,${row[0]}\na,${row[1]}\n` : lines([{ id: 'a', ...row }])
  expect(await load('shops', text, '--upsert')).toMatchObject({ status: 0, replaced: 1 })
  expect(fieldsOf(await shops.get('a'))).toEqual({ ...STORED, ...change })
})

it('refuses to empty a required part, and keeps the others', async () => {
  const { load, shops } = await stocked()
  expect((await load('shops', 'id,address.city\na,\n', '--upsert')).problems).toMatchObject([
    { column: 'address.city' },
  ])
  expect(fieldsOf(await shops.get('a'))).toEqual(STORED)
})

it('lets no row decide what another clears', { tags: ['slow'] }, async () => {
  const { load, shops } = await stocked()
  const rows = [
    { id: 'a', name: 'New' },
    { id: 'b', name: '', points: 1 },
    { id: 'c', name: 'C', hours: {} },
  ]
  expect(await load('shops', lines(rows), '--upsert', '--skip-bad')).toMatchObject({ replaced: 1, bad: 1 })
  expect(fieldsOf(await shops.get('a'))).toEqual({ ...STORED, name: 'New' })
})

it('keeps a nested field that the schema has lost', { tags: ['slow'] }, async () => {
  const old = await stocked('zip: z.string(),', { ...INPUT, address: { ...INPUT.address, zip: '01' } })
  const { load, run } = await open([definition()], {}, old.namespace)
  const exported = (await run(['export', 'shops', '--format', 'csv'])).stdout
  for (const text of [exported, 'id,address.city\na,Bergen\n']) {
    expect(await load('shops', text, '--upsert')).toMatchObject({ status: 0, replaced: 1 })
    expect((await old.shops.get('a')).address.zip).toBe('01')
  }
})
