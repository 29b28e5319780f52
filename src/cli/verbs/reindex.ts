/** The verb `reindex`. */

import { collectionsOf } from '../../store/internals.js'
import { EXIT } from '../exit.js'
import type { VerbContext } from '../verb.js'
import {
  describeStructure,
  type Inventory,
  type InventoryEntry,
  inventoryOf,
  type StoredStructure,
} from './inventory.js'

function select(
  inventory: Inventory,
  wanted: (key: string, entry: InventoryEntry) => boolean,
): StoredStructure[] {
  return [...inventory].filter(([key, entry]) => wanted(key, entry)).map(([, { structure }]) => structure)
}

export async function runReindex({
  flags,
  inspect,
  open,
  reporter,
}: VerbContext<{ prune?: true }>): Promise<number> {
  const before = inventoryOf((await inspect()).collections)
  const { store } = await open({ pruneIndexes: flags.prune ?? false })
  const after = inventoryOf(collectionsOf(store))
  const built = select(after, (key, { complete }) => complete && !before.get(key)?.complete)
  const dropped = select(before, (key, { declared }) => !declared && !after.has(key))
  const unused = select(after, (_, { declared }) => !declared)
  const lines = [
    ...built.map(
      (structure) =>
        `${structure.resource}: ${structure.kind === 'default' ? 'filled in' : 'built'} ${describeStructure(structure)}`,
    ),
    ...dropped.map((structure) => `${structure.resource}: dropped ${describeStructure(structure)}`),
    ...unused.map(
      (structure) =>
        `${structure.resource}: kept ${describeStructure(structure)}, which the config does not have`,
    ),
    'The indices are up to date.',
    ...(unused.length > 0 ? ['Once no process needs what was kept, "reindex --prune" drops it.'] : []),
  ]
  reporter.result({ built, dropped, unused }, lines.join('\n'))
  return EXIT.ok
}
