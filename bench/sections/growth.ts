/** How pages fare with ten times the items, and how long any script then holds Redis. */
import { askOurs, type Ours, openOurs } from '../contenders/ours.js'
import { figure, interleave, printLine, type Timing, verdict } from '../measure.js'
import { BASE, dateAt, orders, SEARCHED, WIDE } from '../orders.js'
import type { Bench } from '../servers.js'
import { SLOWLOG, watchScripts } from '../slowlog.js'
import { HEADLINE } from '../workload.js'

const MOST_SLOWDOWN = 1.5

function heavyWork({ handler }: Ours, count: number): Record<string, () => Promise<unknown>> {
  const customers = Array.from({ length: 9000 }, (_, i) => `customer-${i}`)
  const halfYear = { $gte: dateAt(0.5) }
  return {
    'count of an enum in half a year': () => handler.count({ status: 'delivered', placed: halfYear }),
    'count of two wide ranges': () => handler.count({ total: { $lt: 500 }, placed: halfYear }),
    'count of an enum in a range of 20,000': () =>
      handler.count({ status: 'paid', placed: { $lt: dateAt(20_000 / count) } }),
    'count of a prefix over many sets': () =>
      handler.count({ customer: { $prefix: 'customer-1' }, status: 'paid' }),
    '$in of 9,000, with total': () =>
      handler.find({ filter: { customer: { $in: customers } }, sort: '-total', total: true }),
    'filtered page at a deep offset': () =>
      handler.find({ filter: { status: 'paid' }, sort: 'placed', offset: count / 10, limit: 25 }),
    'page of 10,000, with total': () =>
      handler.find({
        filter: { country: 'NZ', total: { $gt: 100 } },
        sort: 'total,-placed',
        limit: 10_000,
        total: true,
      }),
    'counts per customer': () => handler.aggregate({ groupBy: 'customer' }),
    'counts per status in half a year': () =>
      handler.aggregate({ filter: { placed: halfYear }, groupBy: 'status' }),
    'regular expression that matches nothing': () => handler.find({ filter: { customer: { $regex: 'x$' } } }),
  }
}

export async function growth(bench: Bench): Promise<void> {
  const [few, many] = [bench.count / 2, bench.count * 5]
  const small = await openOurs((await bench.redis()).url, BASE, orders(few))
  const server = await bench.redis(SLOWLOG)
  console.log(`longest script at ${figure(many)} items`)
  const large = await watchScripts(server, 'loading, 1,000 a call', () =>
    openOurs(server.url, BASE, orders(many)),
  )
  await watchScripts(server, 'inserting 250 a call', async () => {
    for (const batch of orders(20_000, BASE, 2)) {
      for (let i = 0; i < batch.length; i += 250) await large.handler.insertMany(batch.slice(i, i + 250))
    }
  })
  for (const [name, work] of Object.entries(heavyWork(large, many))) await watchScripts(server, name, work)

  console.log(`${figure(few)} items against ${figure(many)}`)
  for (const work of HEADLINE) {
    const asks = new Map([
      ['few', await askOurs(small, work, few)],
      ['many', await askOurs(large, work, many)],
    ])
    const [before, after] = [...(await interleave(asks)).values()] as [Timing, Timing]
    const ratio = after.median / before.median
    const result = verdict(`${MOST_SLOWDOWN}x`, ratio <= MOST_SLOWDOWN)
    printLine(
      work.name,
      `${figure(before.median)} to ${figure(after.median)} ms`,
      `${figure(ratio)}x`,
      result,
    )
  }

  console.log(`longest script at ${figure(many)} items, while changing them`)
  const wide = await watchScripts(server, 'building three indices', () =>
    openOurs(server.url, { ...WIDE, name: BASE.name }, []),
  )
  await watchScripts(server, 'sort by three columns at a deep offset', () =>
    wide.handler.find({ sort: 'status,-name,total', offset: many / 20, limit: 1000 }),
  )
  await watchScripts(server, 'clear of a fifth', () => wide.handler.clear({ filter: { status: 'paid' } }))
  await watchScripts(server, 'clear of the rest', () => wide.handler.clear({ filter: {} }))
  await Promise.all([small, large, wide].map(({ store }) => store.close()))

  console.log(`longest script at ${figure(many)} items with searchable notes`)
  const searched = await openOurs(
    server.url,
    { ...SEARCHED, filterable: [], sortable: ['placed'] },
    orders(many, SEARCHED),
  )
  await watchScripts(server, 'search for one letter, with total', () =>
    searched.handler.find({ filter: { $text: 's' }, sort: '-placed', limit: 25, total: true }),
  )
  await searched.store.close()
}
