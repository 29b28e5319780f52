import type { ResourceInfo } from '../../protocol.js'
import { api } from '../data/api.js'
import { navigate } from '../data/navigation.js'
import { useSession } from '../data/session.js'
import { filterOf, sortOf, type View } from '../data/view.js'
import { columnsOf, shownColumns } from '../schema/columns.js'
import { Icon, IconButton } from '../ui/icon.js'
import { Menu } from '../ui/menu.js'
import { SearchBox } from './search-box.js'

interface Props {
  resource: ResourceInfo
  view: View
}

function ColumnMenu({ resource, view }: Props) {
  const shown = shownColumns(resource, view.columns).map(({ path }) => path)
  const toggled = (path: string) =>
    shown.includes(path) ? shown.filter((other) => other !== path) : [...shown, path]
  return (
    <Menu icon="columns" label="Columns">
      {columnsOf(resource).map(({ path }) => (
        <label key={path}>
          <input
            type="checkbox"
            checked={shown.includes(path)}
            disabled={path === 'id'}
            onChange={() => navigate({ columns: toggled(path) }, 'replace')}
          />
          {path}
        </label>
      ))}
    </Menu>
  )
}

/** Plain links, so that the browser streams the file to disk. */
function ExportMenu({ resource, view }: Props) {
  const chosen = view.columns && shownColumns(resource, view.columns)
  // No path can name a field with a dot in its name, so only a whole export has it.
  const nameable = chosen?.every(({ segments }) => !segments.some((key) => key.includes('.')))
  const columns = nameable ? chosen?.map(({ path }) => path) : undefined
  const parameters = { filter: filterOf(view), sort: sortOf(view), columns }
  return (
    <Menu icon="download" label="Export">
      {(['csv', 'ndjson'] as const).map((format) => (
        <a key={format} download href={api.exportUrl(resource.name, { format, ...parameters })}>
          {format.toUpperCase()}
        </a>
      ))}
      <p class="faint">All matches in this order, with {columns ? 'the chosen columns' : 'every field'}.</p>
    </Menu>
  )
}

export function Toolbar({ resource, view, onFilter }: Props & { onFilter(): void }) {
  const { refresh } = useSession()
  const building = resource.indexes.some(({ state }) => state === 'building')
  return (
    <div class="toolbar">
      {(resource.searchable || view.search) && <SearchBox resource={resource.name} search={view.search} />}
      <button type="button" class="filter" onClick={onFilter}>
        <Icon name="filter" />
        Filter
      </button>
      <ColumnMenu resource={resource} view={view} />
      <ExportMenu resource={resource} view={view} />
      <button type="button" aria-expanded={view.indices} onClick={() => navigate({ indices: !view.indices })}>
        <Icon name="layers" />
        <span class="caption">Indices</span>
        {building && <span class="tag building">building</span>}
      </button>
      <IconButton icon="refresh" label="Refresh" onClick={refresh} />
    </div>
  )
}
