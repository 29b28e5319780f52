import { EVERYTHING } from '../../query/conditions.js'
import { isHidden } from '../../schema/model/hidden.js'
import type { ResourceInfo } from '../protocol.js'
import type { Served } from '../resources.js'
import { facetsOf, filterableInfo, isCreatable } from './fields.js'
import { indexesOf } from './indexes.js'
import { inputSchema, shownSchema } from './schemas.js'

type Definition = Omit<ResourceInfo, 'count' | 'indexes'>

function definitionOf({ visible }: Served, readOnly: boolean): Definition {
  return {
    name: visible.name,
    readOnly,
    creatable: isCreatable(visible),
    schema: shownSchema(visible),
    input: inputSchema(visible),
    readOnlyPaths: visible.readOnly.filter((path) => !isHidden(visible, path)),
    filterable: [...visible.filterable.values()].map((field) => filterableInfo(visible, field)),
    sortable: [...visible.sortable.keys()],
    searchable: visible.searchable.size > 0,
    references: Object.fromEntries([...visible.references].map(([path, { to }]) => [path, to])),
    ...facetsOf(visible),
  }
}

/** What follows from the definition is worked out once, and the rest is read at each call. */
export function describerOf(
  served: Served,
  readOnly: boolean,
): (signal: AbortSignal) => Promise<ResourceInfo> {
  const { collection, reader } = served
  let definition: Definition | undefined
  return (signal) =>
    collection.track(async () => {
      definition ??= definitionOf(served, readOnly)
      const count = await reader.count(EVERYTHING, { signal })
      return { ...definition, count, indexes: await indexesOf(collection, count, signal) }
    })
}
