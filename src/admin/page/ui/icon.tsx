const PATHS = {
  search: 'M7 12A5 5 0 1 0 7 2a5 5 0 0 0 0 10zm3.6-1.4L14 14',
  filter: 'M2 4h12M4.5 8h7M7 12h2',
  columns: 'M2.5 3h11v10h-11zM6.2 3v10M9.8 3v10',
  download: 'M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10',
  layers: 'M8 2 2 5.5 8 9l6-3.5zM2 9.5 8 13l6-3.5',
  refresh: 'M13.3 9.5A5.5 5.5 0 1 1 12.5 4.8L13.5 6M13.5 2.5V6H10',
  plus: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  left: 'M10 3.5 5.5 8l4.5 4.5',
  right: 'M6 3.5 10.5 8 6 12.5',
  up: 'M8 13V3M4 7l4-4 4 4',
  down: 'M8 3v10M4 9l4 4 4-4',
  sort: 'M5 6l3-3 3 3M5 10l3 3 3-3',
}

export type IconName = keyof typeof PATHS

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  )
}

/** It stays focusable while `inactive`, so that reaching the last page does not drop the keyboard's place. */
export function IconButton(props: { icon: IconName; label: string; inactive?: boolean; onClick(): void }) {
  const { icon, label, inactive, onClick } = props
  return (
    <button
      type="button"
      class="bare"
      aria-label={label}
      title={label}
      aria-disabled={inactive}
      onClick={() => inactive || onClick()}
    >
      <Icon name={icon} />
    </button>
  )
}
