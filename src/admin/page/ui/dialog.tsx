import type { ComponentChildren } from 'preact'
import { useId, useLayoutEffect, useRef } from 'preact/hooks'
import { IconButton } from './icon.js'

interface Props {
  title: string
  subtitle?: string
  drawer?: boolean
  /** Asked for by Escape or the close button. The dialog stays until it is no longer rendered. */
  onClose(): void
  children: ComponentChildren
}

export function Dialog({ title, subtitle, drawer, onClose, children }: Props) {
  const ref = useRef<HTMLDialogElement>(null)
  const heading = useId()

  useLayoutEffect(() => {
    const dialog = ref.current
    const opener = document.activeElement
    dialog?.showModal()
    dialog?.querySelector<HTMLElement>('[data-autofocus]')?.focus()
    return () => {
      dialog?.close()
      // The browser gives the focus back by itself, but not when two dialogs go at once or the opener has gone.
      queueMicrotask(() => {
        if (opener instanceof HTMLElement && opener.isConnected) opener.focus()
        if (document.activeElement === document.body) document.querySelector('main')?.focus()
      })
    }
  }, [])

  // Browsers close a dialog at a second Escape whatever `cancel` says, so the key itself is taken.
  function onKeyDown(event: KeyboardEvent) {
    if (event.key !== 'Escape' || event.isComposing) return
    event.preventDefault()
    event.stopPropagation()
    onClose()
  }

  return (
    <dialog
      ref={ref}
      class={drawer ? 'drawer' : 'box'}
      aria-labelledby={heading}
      onKeyDown={onKeyDown}
      onCancel={(event) => {
        event.preventDefault()
        onClose()
      }}
      onClose={({ currentTarget }) => currentTarget.isConnected && currentTarget.showModal()}
    >
      <header>
        <div>
          {subtitle && <p class="faint">{subtitle}</p>}
          <h2 id={heading}>{title}</h2>
        </div>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>
  )
}

interface Question {
  title: string
  yes: string
  no: string
  onYes(): void
  onNo(): void
  children: ComponentChildren
}

/** Asks before something that cannot be undone. The focus starts on the harmless answer. */
export function Confirm({ title, yes, no, onYes, onNo, children }: Question) {
  return (
    <Dialog title={title} onClose={onNo}>
      <div class="body">{children}</div>
      <footer>
        <button type="button" data-autofocus onClick={onNo}>
          {no}
        </button>
        <button type="button" class="primary danger" onClick={onYes}>
          {yes}
        </button>
      </footer>
    </Dialog>
  )
}
