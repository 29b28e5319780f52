import type { ComponentChildren } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import { Icon, type IconName } from './icon.js'

/** A disclosure that closes on Escape, after a link in it, and when the pointer or the focus goes elsewhere. */
export function Menu({
  icon,
  label,
  children,
}: {
  icon: IconName
  label: string
  children: ComponentChildren
}) {
  const ref = useRef<HTMLDetailsElement>(null)

  useEffect(() => {
    function dismiss(event: Event) {
      const menu = ref.current
      if (!menu?.open || !(event.target instanceof Element)) return
      const done =
        event instanceof KeyboardEvent
          ? event.key === 'Escape'
          : event.type === 'click' && event.target.closest('.menu a')
      if (done) menu.querySelector('summary')?.focus()
      // Pressing on a label moves the focus to an ancestor of the menu for a moment.
      const passing = event.type === 'focusin' && event.target.contains(menu)
      if (done || !(menu.contains(event.target) || passing)) menu.open = false
    }
    const listening = new AbortController()
    for (const type of ['click', 'focusin', 'keydown'])
      addEventListener(type, dismiss, { signal: listening.signal })
    return () => listening.abort()
  }, [])

  return (
    <details class="menu" ref={ref}>
      <summary class="button">
        <Icon name={icon} />
        <span class="caption">{label}</span>
      </summary>
      <div>{children}</div>
    </details>
  )
}
