/** The URL is the only home of the view, so links, the back button and a reload all agree. */
import { useLayoutEffect, useState } from 'preact/hooks'
import { hrefOf, parseView, type View } from './view.js'

export function navigate(change: Partial<View>, how: 'push' | 'replace' = 'push'): void {
  const href = hrefOf({ ...parseView(location.hash), ...change })
  if (href === location.hash) return
  history[`${how}State`](null, '', href)
  dispatchEvent(new HashChangeEvent('hashchange'))
}

export function useView(): View {
  const [hash, setHash] = useState(location.hash)
  useLayoutEffect(() => {
    const follow = () => setHash(location.hash)
    addEventListener('hashchange', follow)
    return () => removeEventListener('hashchange', follow)
  }, [])
  return parseView(hash)
}
