import type { ResourceInfo, WireItem } from '../../protocol.js'
import { useSession } from '../data/session.js'
import { hrefOf } from '../data/view.js'
import { Value } from '../ui/value.js'

/** The paths, in any resource, that hold ids of this one. */
export function useReferrers({ name }: ResourceInfo): { resource: string; path: string }[] {
  return useSession().resources.flatMap((other) =>
    Object.entries(other.references).flatMap(([path, target]) =>
      target === name ? { resource: other.name, path } : [],
    ),
  )
}

export function ItemFacts({ resource, item }: { resource: ResourceInfo; item: WireItem }) {
  const referrers = useReferrers(resource)
  const instant = { kind: 'instant', nullable: false } as const
  return (
    <dl class="facts">
      <dt>id</dt>
      <dd>
        <code>{item.id}</code>
      </dd>
      <dt>created</dt>
      <dd>
        <Value value={item.created} shape={instant} />
      </dd>
      <dt>updated</dt>
      <dd>
        <Value value={item.updated} shape={instant} />
      </dd>
      {referrers.length > 0 && <dt>related</dt>}
      {referrers.map(({ resource, path }) => (
        <dd key={`${resource} ${path}`}>
          <a href={hrefOf({ resource, filter: { [path]: { $eq: item.id } } })}>
            {resource} with this {path}
          </a>
        </dd>
      ))}
    </dl>
  )
}
