import { useLayoutEffect, useRef } from 'preact/hooks'
import type { ResourceInfo, WireItem } from '../../protocol.js'
import { navigate } from '../data/navigation.js'
import { useTitles } from '../data/use-titles.js'
import { hrefOf, type View } from '../data/view.js'
import { type Column, shownColumns } from '../schema/columns.js'
import { valueAt } from '../schema/values.js'
import { Icon } from '../ui/icon.js'
import { Value } from '../ui/value.js'

function classOf({ path, shape }: Column): string | undefined {
  if (path === 'id') return 'id'
  return shape.kind === 'number' || shape.kind === 'bigint' ? 'number' : undefined
}

/** Ascending, descending, then not at all. */
function nextSort(sort: readonly string[], path: string, keepOthers: boolean): string[] {
  const kept = sort.filter((key) => keepOthers || key === path || key === `-${path}`)
  if (kept.includes(path)) return kept.map((key) => (key === path ? `-${path}` : key))
  return kept.includes(`-${path}`) ? kept.filter((key) => key !== `-${path}`) : [...kept, path]
}

function Heading({ column, sort, sortable }: { column: Column; sort: readonly string[]; sortable: boolean }) {
  const { path, shape } = column
  const order = sort.includes(path) ? 'ascending' : sort.includes(`-${path}`) ? 'descending' : undefined
  const position = sort.findIndex((key) => key === path || key === `-${path}`)
  const label = shape.title ?? path
  return (
    <th scope="col" class={classOf(column)} aria-sort={order}>
      {sortable ? (
        <button
          type="button"
          title="Sort. With Shift, add to the sort."
          onClick={({ shiftKey }) => navigate({ sort: nextSort(sort, path, shiftKey), page: 1 })}
        >
          {label}
          <Icon name={order ? (order === 'ascending' ? 'up' : 'down') : 'sort'} />
          {order && sort.length > 1 && <small>{position + 1}</small>}
        </button>
      ) : (
        label
      )}
    </th>
  )
}

function referencesIn(items: readonly WireItem[], columns: readonly Column[]): [string, string][] {
  return columns.flatMap(({ reference, segments }) =>
    items
      .flatMap((item) => valueAt(item, segments))
      .flatMap((id): [string, string][] => (reference && typeof id === 'string' ? [[reference, id]] : [])),
  )
}

/** The whole row is a target for the pointer; the keyboard has the link in its first cell. */
function openRow({ target, currentTarget }: MouseEvent) {
  if ((target as Element).closest('a') || getSelection()?.isCollapsed === false) return
  const link = (currentTarget as Element).querySelector('a')
  link?.focus({ preventScroll: true })
  link?.click()
}

export function Table({
  resource,
  view,
  items,
}: {
  resource: ResourceInfo
  view: View
  items: readonly WireItem[]
}) {
  const columns = shownColumns(resource, view.columns)
  const titles = useTitles(referencesIn(items, columns))
  const scroller = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => void scroller.current?.scrollTo({ top: 0 }), [items[0]?.id])
  return (
    <div class="scroller" ref={scroller}>
      <table class="items" aria-label={resource.name}>
        <thead>
          <tr>
            {columns.map((column) => (
              <Heading
                key={column.path}
                column={column}
                sort={view.sort}
                sortable={resource.sortable.includes(column.path)}
              />
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={item.id} onClick={openRow}>
              {columns.map((column) => (
                <td key={column.path} class={classOf(column)}>
                  {column.path === 'id' ? (
                    <a href={hrefOf({ ...view, item: item.id })} title={item.id}>
                      {item.id}
                    </a>
                  ) : (
                    <Value
                      brief
                      value={valueAt(item, column.segments)}
                      shape={column.shape}
                      reference={column.reference}
                      titles={titles}
                    />
                  )}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  )
}
