/** Describes a resource to the admin page. */

import { isHidden } from '../../schema/model/hidden.js'
import type { Rules } from '../../service/rules.js'
import type { Session } from '../../service/service.js'
import type { ResourceInfo } from '../protocol.js'
import { facetsOf, filterableInfo, isCreatable } from './fields.js'
import { inputSchema, shownSchema } from './schemas.js'

type Definition = Omit<ResourceInfo, 'count' | 'indexes'>

function definitionOf({ visible }: Rules, readOnly: boolean): Definition {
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

/** What follows from the definition is computed once. The count and the indices are read at each call. */
export function describerOf(rules: Rules, readOnly: boolean): (session: Session) => Promise<ResourceInfo> {
  let definition: Definition | undefined
  return async (session) => {
    definition ??= definitionOf(rules, readOnly)
    const handler = await session.handler(rules)
    const count = await handler.count()
    return { ...definition, count, indexes: await handler.indexes(count) }
  }
}
