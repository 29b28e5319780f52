import { useEffect, useLayoutEffect, useState } from 'preact/hooks'
import type { ResourceInfo } from '../protocol.js'
import { api } from './data/api.js'
import { navigate, useView } from './data/navigation.js'
import { SessionContext } from './data/session.js'
import { useRequest } from './data/use-request.js'
import { hrefOf } from './data/view.js'
import { ItemDialog } from './form/item-dialog.js'
import { ResourcePage } from './list/resource-page.js'
import { formatCount } from './ui/format.js'
import { Empty, FailureNotice, Loading } from './ui/notices.js'

const BUILD_POLL_MS = 2000
const MESSAGE_MS = 5000

function Sidebar({ resources, current }: { resources: readonly ResourceInfo[]; current: string }) {
  return (
    <nav class="sidebar" aria-label="Resources">
      <p class="brand">Admin</p>
      {resources.map(({ name, count }) => (
        <a key={name} href={hrefOf({ resource: name })} aria-current={name === current ? 'page' : undefined}>
          <span>{name}</span> <span class="count">{formatCount(count)}</span>
        </a>
      ))}
    </nav>
  )
}

export function App() {
  const view = useView()
  const [revision, setRevision] = useState(0)
  const [message, setMessage] = useState<{ text: string }>()
  const { data: resources, failure, loading, retry } = useRequest(revision, api.resources)
  const resource = resources?.find(({ name }) => name === view.resource)
  const first = resources?.[0]?.name
  const building = resources?.some(({ indexes }) => indexes.some(({ state }) => state !== 'ready'))

  useLayoutEffect(() => {
    if (!view.resource && first) navigate({ resource: first }, 'replace')
    document.title = view.resource ? `${view.resource} · Admin` : 'Admin'
  }, [view.resource, first])

  useEffect(() => {
    const timer = building && !loading ? setTimeout(retry, BUILD_POLL_MS) : undefined
    return () => clearTimeout(timer)
  }, [building, loading])

  useEffect(() => {
    const timer = setTimeout(() => setMessage(undefined), MESSAGE_MS)
    return () => clearTimeout(timer)
  }, [message])

  const session = {
    resources: resources ?? [],
    revision,
    refresh: () => setRevision((count) => count + 1),
    recount: retry,
    announce: (text: string) => setMessage({ text }),
  }

  function content() {
    if (resource) return <ResourcePage key={resource.name} resource={resource} view={view} />
    if (failure) return <FailureNotice failure={failure} onRetry={retry} />
    if (resources?.length === 0) return <Empty title="This store has no resources" />
    if (!resources || !view.resource) return <Loading />
    return <Empty title={`There is no resource named ${view.resource}`}>Choose one from the list.</Empty>
  }

  const id = view.creating ? undefined : view.item
  const open = resource && (id !== undefined || (view.creating && resource.creatable && !resource.readOnly))
  return (
    <SessionContext.Provider value={session}>
      <Sidebar resources={session.resources} current={view.resource} />
      <main tabIndex={-1}>{content()}</main>
      {open && <ItemDialog key={`${resource.name}/${id ?? ''}`} resource={resource} id={id} />}
      <div class="toast" role="status">
        {message && <p>{message.text}</p>}
      </div>
    </SessionContext.Provider>
  )
}
