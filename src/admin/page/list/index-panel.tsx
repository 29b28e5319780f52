import type { IndexInfo, ListParameters, QueryPlan, ResourceInfo } from '../../protocol.js'
import { api } from '../data/api.js'
import { useSession } from '../data/session.js'
import { useRequest } from '../data/use-request.js'
import { own } from '../schema/values.js'
import { formatCount, sentence } from '../ui/format.js'

const STRATEGIES: Record<string, string> = {
  seek: 'reads the page straight from one index',
  walk: 'follows the sort index and checks each entry',
  intersect: 'reads the smallest index and probes the others',
}

function IndexRow({ index: { paths, kind, state, progress } }: { index: IndexInfo }) {
  return (
    <tr>
      <td>
        <code>{paths.join(', ')}</code>
      </td>
      <td class="faint">{kind}</td>
      <td>
        <span class={`tag ${state}`}>{state}</span>{' '}
        {progress && <progress aria-label="Built so far" value={progress.done} max={progress.total || 1} />}
      </td>
    </tr>
  )
}

function Lines({ label, lines }: { label: string; lines: readonly string[] }) {
  if (lines.length === 0) return null
  return (
    <>
      <dt>{label}</dt>
      <dd>
        {lines.map((line) => (
          <code key={line}>{line}</code>
        ))}
      </dd>
    </>
  )
}

function Plan({ plan, strategy, examined, snapshot, suggestedIndex }: QueryPlan) {
  return (
    <dl class="facts">
      <dt>Strategy</dt>
      <dd>
        <strong>{strategy}</strong> <span class="faint">{own(STRATEGIES, strategy)}</span>
      </dd>
      <Lines label="Lookups" lines={plan.filter} />
      <Lines label="Order" lines={plan.order} />
      <Lines label="Without an index" lines={plan.matcher} />
      <dt>Examined</dt>
      <dd>
        {formatCount(examined)} index {examined === 1 ? 'entry' : 'entries'}
        {snapshot && ', in one script call'}
      </dd>
      <Lines
        label="Would be faster with"
        lines={suggestedIndex ? [`indexes: ${JSON.stringify([suggestedIndex])}`] : []}
      />
    </dl>
  )
}

export function IndexPanel({ resource, parameters }: { resource: ResourceInfo; parameters: ListParameters }) {
  const { revision } = useSession()
  const states = resource.indexes.map(({ state }) => state)
  const { data, failure, loading } = useRequest([parameters, revision, states], (signal) =>
    api.explain(resource.name, parameters, signal),
  )
  return (
    <div class="panel">
      <section aria-label="Query plan" aria-busy={loading}>
        <h2>Plan of this query</h2>
        {data && !failure ? (
          <Plan {...data} />
        ) : (
          <p class="faint">{sentence(failure?.message ?? 'Loading…')}</p>
        )}
      </section>
      <section aria-label="Indices">
        <h2>Indices</h2>
        <table>
          <tbody>
            {resource.indexes.map((index) => (
              <IndexRow key={`${index.kind} ${index.paths} ${index.state}`} index={index} />
            ))}
          </tbody>
        </table>
        {resource.indexes.length === 0 && <p class="faint">None but the order of ids.</p>}
      </section>
    </div>
  )
}
