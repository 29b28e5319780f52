import { navigate } from '../data/navigation.js'
import { PAGE_SIZES, type View } from '../data/view.js'
import { formatCount } from '../ui/format.js'
import { IconButton } from '../ui/icon.js'

export function Pager({ view, total, lastPage }: { view: View; total: number; lastPage: number }) {
  const { page, size } = view
  const before = (page - 1) * size

  function jump(input: HTMLInputElement) {
    const wanted = Math.min(Math.max(Math.trunc(input.valueAsNumber) || page, 1), lastPage)
    input.value = String(wanted)
    navigate({ page: wanted })
  }

  function resize(wanted: number) {
    navigate({ size: wanted, page: Math.floor(before / wanted) + 1 })
  }

  return (
    <nav class="pager" aria-label="Pages">
      <p>
        {formatCount(before + 1)}–{formatCount(Math.min(before + size, total))} of {formatCount(total)}
      </p>
      <select
        aria-label="Page size"
        value={size}
        onChange={({ currentTarget }) => resize(Number(currentTarget.value))}
      >
        {PAGE_SIZES.map((option) => (
          <option key={option} value={option}>{`${option} a page`}</option>
        ))}
      </select>
      <div>
        <IconButton
          icon="left"
          label="Previous page"
          inactive={page <= 1}
          onClick={() => navigate({ page: page - 1 })}
        />
        <input
          type="number"
          aria-label="Page"
          min={1}
          max={lastPage}
          value={page}
          onChange={({ currentTarget }) => jump(currentTarget)}
        />
        <span>of {formatCount(lastPage)}</span>
        <IconButton
          icon="right"
          label="Next page"
          inactive={page >= lastPage}
          onClick={() => navigate({ page: page + 1 })}
        />
      </div>
    </nav>
  )
}
