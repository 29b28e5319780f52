import { useState } from 'preact/hooks'
import type { ResourceInfo, WireScalar } from '../../protocol.js'
import { api } from '../data/api.js'
import { navigate } from '../data/navigation.js'
import { useSession } from '../data/session.js'
import { useRequest } from '../data/use-request.js'
import { useTitles } from '../data/use-titles.js'
import { filterOf, type View } from '../data/view.js'
import { columnAt } from '../schema/columns.js'
import { own, without } from '../schema/values.js'
import { formatCount, sentence, spell } from '../ui/format.js'
import { IconButton } from '../ui/icon.js'
import { conditionOf } from './conditions.js'

interface Props {
  resource: ResourceInfo
  view: View
}

const MOST_BY_DEFAULT = 4
const FEW_ROWS = 6
const MANY_ROWS = 50
const CODE_LENGTH = 3

/** Enums and booleans, and text so short that it must be a code. The rest may have a value for each item. */
function defaultFacets(resource: ResourceInfo): string[] {
  const codes = resource.otherFacets.filter((path) => {
    const shape = columnAt(resource, path)?.shape
    return shape?.kind === 'text' && (shape.maxLength ?? Infinity) <= CODE_LENGTH
  })
  return [...resource.facets, ...codes].slice(0, MOST_BY_DEFAULT)
}

function Facet({ resource, view, path, onHide }: Props & { path: string; onHide(): void }) {
  const { revision } = useSession()
  const [limit, setLimit] = useState(FEW_ROWS)
  const current = own(view.filter, path)
  const condition = current === undefined ? undefined : conditionOf(current)
  const chosen = condition?.test === 'anyOf' || condition?.test === 'is' ? condition.values : []
  const others = without(view.filter, path)
  // Its own choice does not narrow it, so that more values can be added.
  const filter = filterOf(chosen.length > 0 ? { ...view, filter: others } : view)
  const parameters = { by: path, filter, limit: limit + 1 }
  const states = resource.indexes.map(({ state }) => state)
  const { data, failure, loading } = useRequest([parameters, revision, states], (signal) =>
    api.facet(resource.name, parameters, signal),
  )
  const rows = failure ? [] : (data?.slice(0, limit) ?? [])
  const reference = own(resource.references, path)
  const titles = useTitles(
    rows.flatMap(({ value }) =>
      reference && typeof value === 'string' ? [[reference, value] as const] : [],
    ),
  )

  function toggle(value: WireScalar) {
    const values = chosen.includes(value) ? chosen.filter((other) => other !== value) : [...chosen, value]
    navigate({ filter: values.length > 0 ? { ...view.filter, [path]: { $in: values } } : others, page: 1 })
  }

  return (
    <section class="facet" aria-label={`Counts by ${path}`} aria-busy={loading}>
      <header>
        <h2>{path}</h2>
        <IconButton icon="close" label={`Hide the counts by ${path}`} onClick={onHide} />
      </header>
      {rows.map(({ value, count }) => (
        <button
          key={JSON.stringify(value)}
          type="button"
          class="bar"
          aria-pressed={chosen.includes(value)}
          onClick={() => toggle(value)}
        >
          <span class="fill" style={{ width: `${(100 * count) / (rows[0]?.count || 1)}%` }} />
          <span class="name">
            {value === null ? (
              <i>no value</i>
            ) : (
              ((reference && titles(reference, String(value))) ?? spell(value))
            )}
          </span>{' '}
          <span class="count">{formatCount(count)}</span>
        </button>
      ))}
      {rows.length === 0 && (
        <p class="hint">{sentence(failure?.message ?? (data ? 'No values' : 'Counting…'))}</p>
      )}
      {data && data.length > FEW_ROWS && (
        <button
          type="button"
          class="bare more"
          onClick={() => setLimit(limit === FEW_ROWS ? MANY_ROWS : FEW_ROWS)}
        >
          {limit === FEW_ROWS ? 'Show more' : 'Show fewer'}
        </button>
      )}
    </section>
  )
}

export function Facets({ resource, view }: Props) {
  const possible = [...resource.facets, ...resource.otherFacets]
  const shown = view.facets?.filter((path) => possible.includes(path)) ?? defaultFacets(resource)
  const rest = possible.filter((path) => !shown.includes(path))
  if (possible.length === 0) return null
  return (
    <aside class={shown.length > 0 ? 'facets open' : 'facets'} aria-label="Counts">
      {shown.map((path) => (
        <Facet
          key={path}
          resource={resource}
          view={view}
          path={path}
          onHide={() => navigate({ facets: shown.filter((other) => other !== path) })}
        />
      ))}
      {rest.length > 0 && (
        <select
          aria-label="Count by"
          value=""
          onChange={({ currentTarget }) => navigate({ facets: [...shown, currentTarget.value] })}
        >
          <option value="">Count by…</option>
          {rest.map((path) => (
            <option key={path} value={path}>
              {path}
            </option>
          ))}
        </select>
      )}
    </aside>
  )
}
