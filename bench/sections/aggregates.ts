/** `aggregate` against GROUP BY. */
import { deepStrictEqual } from 'node:assert'
import { openOurs } from '../contenders/ours.js'
import { loadTable } from '../contenders/postgres.js'
import { interleave, printTimings, US } from '../measure.js'
import { BASE, orders } from '../orders.js'
import type { Bench } from '../servers.js'

interface Row {
  readonly value: unknown
  readonly count: number
  readonly sum?: number | undefined
}

const WORKS = [
  { name: 'counts per status in one country', summed: false, targets: { PostgreSQL: 10 } },
  { name: 'the same, with the sum of total', summed: true, targets: {} },
]

/** The two add in different orders, so their last digits differ. */
function essence(rows: readonly Row[]): object[] {
  return rows.map(({ value, count, sum }) => ({ value, count, sum: sum?.toPrecision(9) }))
}

export async function aggregates(bench: Bench): Promise<void> {
  const batches = [...orders(bench.count)]
  const { store, handler } = await openOurs((await bench.redis()).url, BASE, batches)
  const postgres = await bench.postgres()
  if (postgres) await loadTable(postgres.client, BASE, batches)
  batches.length = 0

  for (const { name, summed, targets } of WORKS) {
    const ours = async (): Promise<Row[]> => {
      const fields = summed ? (['total'] as const) : []
      const rows = await handler.aggregate({ filter: { country: 'DE' }, groupBy: 'status', fields })
      return rows.map(({ value, count, fields }) => ({
        value,
        count,
        sum: summed ? fields.total.sum : undefined,
      }))
    }
    const asks = new Map([[US, ours]])
    if (postgres) {
      const columns = `status AS value, count(*)::int${summed ? ', sum(total), min(total), max(total), avg(total)' : ''}`
      const text = `SELECT ${columns} FROM ${BASE.name} WHERE country = $1 GROUP BY status ORDER BY 2 DESC, 1`
      const theirs = async (): Promise<Row[]> =>
        (await postgres.client.query({ name, text, values: ['DE'] })).rows
      deepStrictEqual(essence(await theirs()), essence(await ours()), `PostgreSQL disagrees on "${name}"`)
      asks.set('PostgreSQL', theirs)
    }
    printTimings(name, await interleave(asks), targets)
  }
  await store.close()
}
