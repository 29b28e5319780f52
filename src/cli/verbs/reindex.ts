import { collectionsOf } from '../../store/internals.js'
import { EXIT } from '../exit.js'
import type { Job } from '../verb.js'
import { type Entry, type Inventory, inventoryOf, named, type Part } from './inventory.js'

function partsOf(inventory: Inventory, wanted: (key: string, entry: Entry) => boolean): Part[] {
  return [...inventory].filter(([key, entry]) => wanted(key, entry)).map(([, { part }]) => part)
}

export async function run({ flags, inspect, open, reporter }: Job<{ prune?: true }>): Promise<number> {
  const before = inventoryOf((await inspect()).collections)
  const { store } = await open({ pruneIndexes: flags.prune ?? false })
  const after = inventoryOf(collectionsOf(store))
  const built = partsOf(after, (key, { complete }) => complete && !before.get(key)?.complete)
  const dropped = partsOf(before, (key, { declared }) => !declared && !after.has(key))
  const unused = partsOf(after, (_, { declared }) => !declared)
  const lines = [
    ...built.map(
      (part) => `${part.resource}: ${part.kind === 'default' ? 'filled in' : 'built'} ${named(part)}`,
    ),
    ...dropped.map((part) => `${part.resource}: dropped ${named(part)}`),
    ...unused.map((part) => `${part.resource}: kept ${named(part)}, which the config does not have`),
    'The indices are up to date.',
    ...(unused.length > 0 ? ['Once no process needs what was kept, "reindex --prune" drops it.'] : []),
  ]
  reporter.result({ built, dropped, unused }, lines.join('\n'))
  return EXIT.ok
}
