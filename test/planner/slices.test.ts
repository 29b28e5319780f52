/** Queries that go on in slices while another client writes between them. */
import { expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { tuningOf } from '../support/engine.js'
import { useRedis } from '../support/server.js'
import { idAt, idsOf, times } from '../support/store.js'

const redis = useRedis()
const rows = defineResource({
  name: 'rows',
  schema: z.object({ kind: z.string(), rank: z.number(), body: z.string().optional() }),
  filterable: ['kind'],
  sortable: ['rank'],
})

async function open(namespace, tuning = {}) {
  const store = await openStore({ redis: redis.url, namespace, resources: [rows], timeout: 60_000 })
  onTestFinished(() => store.close())
  Object.assign(tuningOf(store), tuning)
  return store.handler('rows')
}

it.each(['walk', 'intersect'])('a cursor returns each item that stayed put once, by %s', async (force) => {
  const [reader, writer] = [await open(force, { budget: 150, force }), await open(force)]
  await writer.insertMany(times(600, (i) => ({ id: idAt(i), kind: i % 4 === 3 ? 'b' : 'a', rank: i })))
  const stays = (id) => Number(id) % 4 === 0
  let walking = true
  const churn = (async () => {
    for (let i = 0; walking && i < 600; i += 4) {
      await writer.delete(idAt(i + 1))
      await writer.update(idAt(i + 2), { rank: 600 - i })
    }
  })()
  const seen = []
  for (let after = null, first = true; first || after; first = false) {
    const page = await reader.find({ filter: { kind: 'a' }, sort: 'rank', limit: 20, after })
    expect(new Set(idsOf(page)).size).toBe(page.items.length)
    seen.push(...idsOf(page))
    after = page.next
  }
  walking = false
  await churn
  expect(seen.filter(stays)).toEqual(times(150, (i) => idAt(i * 4)))
})

it('reads large items a few at a time, and all at once when `fields` leaves the bulk out', async () => {
  const handler = await open('large')
  await handler.insertMany(
    times(100, (i) => ({ id: idAt(i), kind: 'a', rank: i, body: 'x'.repeat(100_000) })),
  )
  expect((await handler.explain({ limit: 100 })).snapshot).toBe(false)
  expect(idsOf(await handler.find({ limit: 100 }))).toEqual(times(100, idAt))
  expect((await handler.explain({ limit: 100, fields: ['rank'] })).snapshot).toBe(true)
})
