import { useLayoutEffect, useState } from 'preact/hooks'
import type { ResourceInfo } from '../../protocol.js'
import { api } from '../data/api.js'
import { navigate } from '../data/navigation.js'
import { useSession } from '../data/session.js'
import { useRequest } from '../data/use-request.js'
import { filterOf, hrefOf, listParametersOf, type View } from '../data/view.js'
import { Chips } from '../filters/chips.js'
import { Facets } from '../filters/facets.js'
import { FilterDialog } from '../filters/filter-dialog.js'
import { formatCount } from '../ui/format.js'
import { Icon } from '../ui/icon.js'
import { Empty, FailureNotice, Loading } from '../ui/notices.js'
import { IndexPanel } from './index-panel.js'
import { Pager } from './pager.js'
import { Table } from './table.js'
import { Toolbar } from './toolbar.js'

export function ResourcePage({ resource, view }: { resource: ResourceInfo; view: View }) {
  const { revision, refresh, recount } = useSession()
  const [filtering, setFiltering] = useState<{ path?: string }>()
  const parameters = listParametersOf(view)
  const states = resource.indexes.map(({ state }) => state)
  const { data, failure, loading } = useRequest([parameters, revision, states], (signal) =>
    api.list(resource.name, parameters, signal),
  )
  const narrowed = Object.keys(filterOf(view)).length > 0
  const writable = resource.creatable && !resource.readOnly
  const lastPage = Math.max(1, Math.ceil((data?.total ?? 0) / view.size))
  const pastTheEnd = !loading && !failure && view.page > lastPage

  useLayoutEffect(() => {
    if (pastTheEnd) navigate({ page: lastPage }, 'replace')
  }, [pastTheEnd])

  useLayoutEffect(() => {
    if (data && (narrowed ? data.total > resource.count : data.total !== resource.count)) recount()
  }, [data])

  function results() {
    if (failure) {
      return (
        <FailureNotice failure={failure} onRetry={refresh}>
          {failure.code === 422 && (
            <a class="button" href={hrefOf({ resource: resource.name })}>
              Reset the view
            </a>
          )}
        </FailureNotice>
      )
    }
    if (!data || (data.items.length === 0 && (loading || pastTheEnd))) return <Loading />
    if (data.items.length > 0) {
      return (
        <>
          <Table resource={resource} view={view} items={data.items} />
          <Pager view={view} total={data.total} lastPage={lastPage} />
        </>
      )
    }
    return narrowed ? (
      <Empty title="Nothing matches">
        <a class="button" href={hrefOf({ ...view, filter: {}, search: '' })}>
          Clear search and filters
        </a>
      </Empty>
    ) : (
      <Empty title={`No ${resource.name} yet`}>
        {writable && (
          <a class="button" href={hrefOf({ ...view, creating: true })}>
            Create the first
          </a>
        )}
      </Empty>
    )
  }

  return (
    <>
      <header class="heading">
        <h1>{resource.name}</h1>
        <p class="faint" aria-live="polite">
          {narrowed && data && !failure && `${formatCount(data.total)} of `}
          {formatCount(resource.count)} {resource.count === 1 ? 'item' : 'items'}
        </p>
        {resource.readOnly && <span class="tag">Read-only</span>}
        {writable && (
          <button type="button" class="primary" onClick={() => navigate({ creating: true })}>
            <Icon name="plus" />
            <span class="caption">New item</span>
          </button>
        )}
      </header>
      <Toolbar resource={resource} view={view} onFilter={() => setFiltering({})} />
      <Chips resource={resource} filter={view.filter} onEdit={(path) => setFiltering({ path })} />
      {view.indices && <IndexPanel resource={resource} parameters={parameters} />}
      <div class="split">
        <section class="results" aria-label="Items" aria-busy={loading}>
          {results()}
        </section>
        {resource.count > 0 && !failure && <Facets resource={resource} view={view} />}
      </div>
      {filtering && (
        <FilterDialog
          resource={resource}
          filter={view.filter}
          path={filtering.path}
          onClose={() => setFiltering(undefined)}
        />
      )}
    </>
  )
}
