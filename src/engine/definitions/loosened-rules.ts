/** Warns when an opening makes a catalogue protect less than it did, as an outdated definition would. */

import type { OnDelete } from '../../schema/model/references.js'
import type { Catalogue } from '../format/catalogue.js'
import { indexPathsOf } from '../format/indexes.js'
import type { Table } from '../table.js'

/** `reach` is how much a deletion of the target does to the items that refer to it. */
const ON_DELETE: Record<OnDelete, { readonly name: string; readonly reach: number }> = {
  restrict: { name: 'restrict', reach: 0 },
  null: { name: 'setNull', reach: 1 },
  unset: { name: 'setNull', reach: 1 },
  remove: { name: 'setNull', reach: 1 },
  cascade: { name: 'cascade', reach: 2 },
}

function* loosenings(name: string, before: Catalogue, after: Catalogue): Generator<string> {
  for (const { resource, index, path, onDelete } of before.referrers) {
    const link = after.referrers.find((other) => other.resource === resource && other.index === index)
    const [was, now] = [ON_DELETE[onDelete], ON_DELETE[link?.onDelete ?? onDelete]]
    if (now.reach > was.reach)
      yield `${resource}: onDelete of ${path}, which refers to ${name}, changes from ${was.name} to ${now.name}`
  }
  for (const index of before.indexes) {
    const stays = after.indexes.some((other) => other.name === index.name && other.state !== 'dropping')
    if (stays || index.state === 'dropping') continue
    if (index.kind === 'unique')
      yield `${name}: the unique rule on ${indexPathsOf(index).join(', ')} is dropped`
    if (index.kind === 'reference')
      yield `${name}: the reference from ${indexPathsOf(index)} to ${index.to} is dropped`
  }
  if (!before.feed) return
  if (!after.feed) yield `${name}: the change feed is dropped, with all its changes`
  else if (Number(after.feed.maxLength) < Number(before.feed.maxLength))
    yield `${name}: the change feed shrinks from ${before.feed.maxLength} to ${after.feed.maxLength} changes`
}

/** Like `table.updateCatalogue`. It also warns if the write fails, since the write may have landed. */
export async function updateCatalogueAndWarn(
  table: Table,
  change: Parameters<Table['updateCatalogue']>[0],
): Promise<void> {
  const found = new Set<string>()
  try {
    await table.updateCatalogue(async (catalogue) => {
      const changed = await change(catalogue)
      for (const text of loosenings(table.name, catalogue, changed)) found.add(text)
      return changed
    })
  } finally {
    for (const text of found) {
      process.emitWarning(
        `${text}, for every process. If that is not meant, open the store with the right definition.`,
        {
          code: 'REDIS_RESOURCES_RULE_LOOSENED',
        },
      )
    }
  }
}
