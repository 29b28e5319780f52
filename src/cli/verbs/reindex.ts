import { EXIT } from '../exit.js'
import type { Job } from '../verb.js'
import { type Entry, type Inventory, inventoryAt, inventoryOf, type Part } from './inventory.js'

const NOUNS: Record<Part['kind'], string> = {
  index: 'the index on',
  search: 'the search index on',
  unique: 'the unique rule on',
  reference: 'the reference on',
  default: 'the default of',
  feed: 'the change feed',
}

function partsOf(inventory: Inventory, wanted: (key: string, entry: Entry) => boolean): Part[] {
  return [...inventory].filter(([key, entry]) => wanted(key, entry)).map(([, { part }]) => part)
}

function named({ kind, paths }: Part): string {
  return `${NOUNS[kind]} ${paths.join(', ')}`.trim()
}

export async function run({ flags, config, open, reporter }: Job<{ prune?: true }>): Promise<number> {
  let before: Inventory = new Map()
  const { store } = await open({
    pruneIndexes: flags.prune ?? false,
    async beforehand(redis) {
      before = await inventoryAt(redis, config)
    },
  })
  const after = inventoryOf(store)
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
