import { expect, test } from 'vitest'
import { z } from 'zod'
import { lines, useProjects } from '../cli/transfer/project.js'
import { useSpaces } from '../support/space.js'
import { content, routesOf } from './routes.js'
import { expectRefusal, things } from './things.js'

const { open } = useSpaces()
const projects = useProjects()

const place = z.object({ city: z.string() })
const zipped = place.extend({ zip: z.string().optional() })
const INPUT = {
  id: 'a',
  name: 'a',
  phone: '1',
  address: { city: 'Oslo', zip: '0150' },
  stops: [{ city: 'Rome', zip: '001' }],
}

async function deployed() {
  const newer = await open([
    things(
      { name: z.string(), phone: z.string().optional(), address: zipped, stops: z.array(zipped) },
      { filterable: ['phone', 'address.zip'], indexes: [['phone', 'address.zip']] },
    ),
  ])
  const older = await newer.reopen([things({ name: z.string(), address: place, stops: z.array(place) })])
  return { newer, older, stored: await newer.things.insert(INPUT) }
}

test('an edit by an older process keeps the fields that it lacks', async () => {
  const { newer, older } = await deployed()
  for (const [city, writeBack] of Object.entries(routesOf(older.store))) {
    await writeBack((item) => ({
      ...item,
      address: { ...item.address, city },
      stops: [{ ...item.stops[0], city }],
    }))
    expect(await newer.things.findOne({ filter: { phone: '1', 'address.zip': '0150' } })).toMatchObject({
      address: { city, zip: '0150' },
      stops: [{ city, zip: '001' }],
    })
  }
  await newer.expectSound()
})

test('so does a patch that is made from its nested objects', async () => {
  const { newer, older, stored } = await deployed()
  await older.things.update('a', {
    address: { ...stored.address, city: 'Bergen', junk: 1 },
    stops: stored.stops,
  })
  expect(content(await newer.things.get('a'))).toEqual({
    ...content(stored),
    address: { city: 'Bergen', zip: '0150' },
  })
})

test('a copy keeps a nested field that it was read without', async () => {
  const { newer, older, stored } = await deployed()
  await older.things.replace('a', { ...(await older.things.get('a')), address: { city: 'Bergen' } })
  expect(content(await newer.things.get('a'))).toEqual({
    ...content(stored),
    address: { city: 'Bergen', zip: '0150' },
  })
})

test('migrate writes nothing for an item that it hands back, and removes only what it leaves out', async () => {
  const { newer, older, stored } = await deployed()
  expect(await older.things.migrate((item) => item)).toBe(0)
  expect(await newer.things.get('a')).toEqual(stored)
  await older.things.migrate((item) => ({ ...item, address: { ...item.address, city: 'Bergen' } }))
  expect(content(await newer.things.get('a'))).toEqual({
    ...content(stored),
    address: { city: 'Bergen', zip: '0150' },
  })
  await older.things.migrate(({ phone, ...item }) => ({ ...item, address: { city: 'Bergen' } }))
  const { phone, ...rest } = content(stored)
  expect(content(await newer.things.get('a'))).toEqual({ ...rest, address: { city: 'Bergen' } })
})

test('migrate keeps a field that only another option of a union declares', async () => {
  const pay = (more) => [
    things({
      pay: z.discriminatedUnion('by', [
        z.object({ by: z.literal('card'), ...more }),
        z.object({ by: z.literal('bank'), holder: z.string() }),
      ]),
    }),
  ]
  const newer = await open(pay({ holder: z.string() }))
  await newer.things.insert({ pay: { by: 'card', holder: 'Ada' } })
  expect(await (await newer.reopen(pay({}))).things.migrate((item) => item)).toBe(0)
})

test('a value that moves to another option of a union does not keep the keys of its former one', async () => {
  const pay = z.discriminatedUnion('by', [
    z.object({ by: z.literal('card'), number: z.string() }),
    z.object({ by: z.literal('cash') }),
  ])
  const { things: handler } = await open([things({ pay, all: z.array(pay) })])
  const card = { by: 'card', number: '4111' }
  const cash = { ...card, by: 'cash' }
  const writes = [
    (change) => handler.update('a', change),
    (change) => handler.update('a', () => change),
    (change) => handler.migrate(() => change),
  ]
  for (const write of writes) {
    await handler.replace('a', { pay: card, all: [card, { by: 'cash' }] }, { upsert: true })
    await write({ pay: cash, all: [{ by: 'cash' }, { by: 'cash' }, cash] })
    expect(JSON.stringify(await handler.get('a'))).not.toContain('number')
  }
})

test('an edit is refused if a transform would drop a field that the schema lacks', async () => {
  const sorted = (stop) => [things({ stops: z.array(stop).transform((stops) => stops.toReversed()) })]
  const newer = await open(sorted(zipped))
  const stored = await newer.things.insert(INPUT)
  for (const [route, writeBack] of Object.entries(routesOf((await newer.reopen(sorted(place))).store))) {
    const edit = writeBack((item) => ({ ...item, stops: [{ ...item.stops[0], city: 'Bergen' }] }))
    await expectRefusal(edit, 'stops.0.zip', /not in th\w+ schema/, route)
  }
  expect(await newer.things.get('a')).toEqual(stored)
})

test('an upsert with an older config keeps the fields that it lacks', async () => {
  const definition = (more, nested) =>
    `{ name: 'things', schema: z.object({ name: z.string(), ${more} address: z.object({ city: z.string(), ${nested} }) }) }`
  const newer = await projects.open([definition('phone: z.string(),', 'zip: z.string()')])
  const older = await projects.open([definition('', '')], {}, newer.namespace)
  const stored = await newer.things.insert(INPUT)
  const rows = lines([{ id: 'a', name: 'b', address: { city: 'Bergen' } }])
  expect(await older.load('things', rows, '--upsert')).toMatchObject({ status: 0 })
  const expected = { ...content(stored), name: 'b', address: { city: 'Bergen', zip: '0150' } }
  expect(content(await newer.things.get('a'))).toEqual(expected)
})
