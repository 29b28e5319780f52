/** Asks the store about many ids and values at once, without writing. */

import { Columns, shapeOfKeys } from '../../engine/format/rows.js'
import type { Table } from '../../engine/table.js'
import { onPrimary } from '../../redis/primary-reads.js'
import type { Doc } from '../../schema/documents.js'

const ID_ONLY = new Columns(shapeOfKeys([]))

/** Those of the ids whose items are there and have not expired. */
export async function presentIn(
  table: Table,
  ids: Iterable<string>,
  signal: AbortSignal,
): Promise<Set<string>> {
  const items = await table.readMany(table.connection.deadline(signal), [...new Set(ids)], ID_ONLY)
  return new Set(items.filter((item) => item !== null).map((item: Doc) => item.id as string))
}

/** For each of some entries of unique indices, the id of the item that holds it, if one does. */
export async function holdersOf(
  table: Table,
  entries: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const byIndex = new Map<string, string[]>()
  for (const entry of entries) {
    const tab = entry.indexOf('\t')
    const index = entry.slice(0, tab)
    if (!byIndex.get(index)?.push(entry.slice(tab + 1))) byIndex.set(index, [entry.slice(tab + 1)])
  }
  const holders = new Map<string, string>()
  for (const [index, values] of byIndex) {
    const ids = (await table.connection.send(table.connection.deadline(signal), (client) =>
      onPrimary(client).call('hmget', [table.keys.base + index, ...values]),
    )) as (string | null)[]
    for (const [i, id] of ids.entries()) if (id !== null) holders.set(`${index}\t${values[i]}`, id)
  }
  const present = await presentIn(table, holders.values(), signal)
  return new Map([...holders].filter(([, id]) => present.has(id)))
}
