import type { ResourceInfo, WireFilter } from '../../protocol.js'
import { navigate } from '../data/navigation.js'
import { without } from '../schema/values.js'
import { IconButton } from '../ui/icon.js'
import { describe } from './conditions.js'

function narrowTo(filter: WireFilter) {
  // The button that was pressed is about to go.
  document.querySelector<HTMLElement>('.toolbar .filter')?.focus()
  navigate({ filter, page: 1 })
}

export function Chips({
  resource,
  filter,
  onEdit,
}: {
  resource: ResourceInfo
  filter: WireFilter
  onEdit(path: string): void
}) {
  const entries = Object.entries(filter)
  if (entries.length === 0) return null
  return (
    <ul class="chips" aria-label="Filters">
      {entries.map(([path, operators]) => {
        const field = resource.filterable.find((candidate) => candidate.path === path)
        return (
          <li key={path} class="chip">
            <button type="button" class="bare" disabled={!field} onClick={() => onEdit(path)}>
              <strong>{path}</strong> {describe(operators, field?.array ?? false)}
            </button>
            <IconButton
              icon="close"
              label={`Remove the filter on ${path}`}
              onClick={() => narrowTo(without(filter, path))}
            />
          </li>
        )
      })}
      {entries.length > 1 && (
        <li>
          <button type="button" class="bare" onClick={() => narrowTo({})}>
            Clear all
          </button>
        </li>
      )}
    </ul>
  )
}
