import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { navigate } from '../data/navigation.js'
import { Icon } from '../ui/icon.js'

const PAUSE_MS = 200

export function SearchBox({ resource, search }: { resource: string; search: string }) {
  const [text, setText] = useState(search)
  const input = useRef<HTMLInputElement>(null)
  /** Where the last search led. One that goes on from there takes its place in the history. */
  const reached = useRef<string | undefined>(undefined)

  function submit(words: string) {
    navigate({ search: words, page: 1 }, words && reached.current === location.hash ? 'replace' : 'push')
    reached.current = words ? location.hash : undefined
  }

  useLayoutEffect(() => setText(search), [search])

  useLayoutEffect(() => {
    const timer = text === search ? undefined : setTimeout(() => submit(text), PAUSE_MS)
    return () => clearTimeout(timer)
  }, [text, search])

  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent) {
      if (event.key !== '/' || (event.target as Element).closest('input, textarea, select, dialog')) return
      event.preventDefault()
      input.current?.select()
    }
    addEventListener('keydown', focusOnSlash)
    return () => removeEventListener('keydown', focusOnSlash)
  }, [])

  return (
    <div class="search">
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label={`Search ${resource}`}
        aria-keyshortcuts="/"
        placeholder={`Search ${resource}`}
        value={text}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
        onKeyDown={({ key, currentTarget }) => key === 'Enter' && submit(currentTarget.value)}
      />
    </div>
  )
}
