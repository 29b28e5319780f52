import { expect, it } from 'vitest'
import { playRounds, SMALL_ENCODINGS } from '../property/rounds.js'
import { useRedis } from '../support/server.js'
import { collect, idAt, idsOf, times } from '../support/store.js'
import { openOrders, sample } from './orders.js'

const redis = useRedis(SMALL_ENCODINGS)

async function openFilled(partitions, count = 120) {
  const opened = await openOrders(redis.url, await redis.namespace(), { partitions })
  await opened.handler.insertMany(sample(count), { atomic: false })
  return opened
}

/** ETags and times differ between two stores. */
const comparable = ({ items, ...page }) => ({
  ...page,
  items: items.map(({ _etag, created, updated, ...item }) => item),
})

it('answers as mingo and a plain sort do, in a short run of the property test', { tags: ['slow'] }, () =>
  playRounds(redis, { partitions: 3, queries: 4, writes: 30 }),
)

it.each([
  {},
  { sort: '-id', offset: 50 },
  { sort: '-amount,buyer', filter: { state: { $ne: 'paid' } } },
  { sort: 'buyer', fields: ['state'], offset: 3 },
  { sort: '-buyer', filter: { buyer: { $regex: '1$' } }, fields: ['amount'] },
  { filter: { urgent: true, state: 'new' }, limit: 20 },
  { limit: 0 },
  { offset: 500 },
])('gives the very pages, totals and cursors of an unpartitioned resource for %j', async (query) => {
  const [whole, parted] = [await openFilled(1), await openFilled(5)]
  let after = null
  do {
    const asked = { limit: 17, total: true, ...query, after }
    const expected = await whole.handler.find(asked)
    expect(comparable(await parted.handler.find(asked))).toStrictEqual(comparable(expected))
    after = expected.next
  } while (after)
})

it('counts, finds one and iterates as an unpartitioned resource does', async () => {
  const answers = async ({ handler }) => [
    await handler.count(),
    await handler.count({ state: 'paid', amount: { $gt: 4 } }),
    (await handler.findOne({ sort: '-amount,buyer', offset: 2 })).id,
    await handler.findOne({ filter: { amount: -1 } }),
    idsOf({ items: await collect(handler.iterate({ sort: '-amount' })) }),
    idsOf({ items: await collect(handler.iterate({ sort: 'buyer', offset: 130, limit: 610 })) }),
  ]
  expect(await answers(await openFilled(4, 1000))).toEqual(await answers(await openFilled(1, 1000)))
})

it('works with far more partitions than items', async () => {
  const { handler } = await openFilled(256, 10)
  const page = await handler.find({ sort: '-id', limit: 4, offset: 1, total: true })
  expect([idsOf(page), page.total]).toEqual([[8, 7, 6, 5].map(idAt), 10])
})

it('explains a query, and does not call it a snapshot', async () => {
  const { handler } = await openFilled(4)
  const explained = await handler.explain({ filter: { state: 'paid' }, sort: 'amount', limit: 5 })
  expect(explained).toMatchObject({ snapshot: false, plan: { order: ['amount', 'id'] } })
  expect(explained.examined).toBeGreaterThanOrEqual(5)
})

it('leaves the items that an offset skips in Redis, but for their sort keys', async () => {
  const { handler } = await openOrders(redis.url, await redis.namespace(), { partitions: 4 })
  const note = 'x'.repeat(10_000)
  await handler.insertMany(
    sample(300).map((item) => ({ ...item, note })),
    { atomic: false },
  )
  const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await redis.client.info('stats'))[1])
  const before = await sent()
  expect((await handler.find({ sort: 'amount', offset: 290, limit: 2 })).items).toHaveLength(2)
  expect((await sent()) - before).toBeLessThan(30 * note.length)
})

it('returns each item that stayed put once in a cursor walk, while others change', async () => {
  const { handler, tuning } = await openOrders(redis.url, await redis.namespace(), { partitions: 4 })
  await handler.insertMany(
    times(300, (i) => ({ id: idAt(i), amount: i })),
    { atomic: false },
  )
  tuning.budget = 150
  const churn = (async () => {
    for (let i = 0; i < 300; i += 3) {
      await handler.delete(idAt(i + 1))
      await handler.update(idAt(i + 2), { amount: 300 - i })
    }
  })()
  const seen = []
  let after = null
  do {
    const page = await handler.find({ sort: 'amount', limit: 7, offset: 0, after })
    seen.push(...idsOf(page))
    after = page.next
  } while (after)
  await churn
  expect(seen.filter((id) => Number(id) % 3 === 0)).toEqual(times(100, (i) => idAt(i * 3)))
})
