/** The verb `reindex`. */

import { collectionsOf } from '../../store/internals.js'
import { EXIT } from '../exit.js'
import type { VerbContext } from '../verb.js'
import { describeStructure, type Inventory, inventoryOf, type StoredStructure } from './inventory.js'

function select(inventory: Inventory, wanted: (key: string) => boolean | undefined): StoredStructure[] {
  return [...inventory].filter(([key]) => wanted(key)).map(([, { structure }]) => structure)
}

function line(action: string, structure: StoredStructure): string {
  return `${structure.resource}: ${action} ${describeStructure(structure)}`
}

export async function runReindex(context: VerbContext<{ prune?: true }>): Promise<number> {
  const before = inventoryOf((await context.inspect()).collections)
  const { store } = await context.open({ pruneIndexes: context.flags.prune ?? false })
  const after = inventoryOf(collectionsOf(store))
  const built = select(after, (key) => after.get(key)?.complete && !before.get(key)?.complete)
  const dropped = select(before, (key) => !before.get(key)?.declared && !after.has(key))
  const unused = select(after, (key) => !after.get(key)?.declared)
  const lines = [
    ...built.map((structure) => line(structure.kind === 'default' ? 'filled in' : 'built', structure)),
    ...dropped.map((structure) => line('dropped', structure)),
    ...unused.map((structure) => `${line('kept', structure)}, which the config does not have`),
    'The indices are up to date.',
    ...(unused.length > 0 ? ['Once no process needs what was kept, "reindex --prune" drops it.'] : []),
  ]
  context.reporter.result({ built, dropped, unused }, lines.join('\n'))
  return EXIT.ok
}
