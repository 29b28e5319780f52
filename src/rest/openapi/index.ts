/** Mounts /openapi.json and /docs. Their code is loaded, and their content built, at the first request. */

import type { Hono } from 'hono'
import type { RestEndpoint } from '../binding/endpoints.js'

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined
  return () => (made ??= make())
}

export function mountOpenApi(
  app: Hono,
  endpoints: readonly RestEndpoint[],
  options: { readonly title: string; readonly version: string },
): void {
  const info = { title: options.title, version: options.version }
  const json = once(async () =>
    JSON.stringify((await import('./document.js')).buildDocument(endpoints, info)),
  )
  const page = once(async () => {
    const { renderPage, PAGE_POLICY } = await import('./page/page.js')
    return { text: await renderPage(JSON.parse(await json())), policy: PAGE_POLICY }
  })

  app.get('/openapi.json', async (c) => c.body(await json(), 200, { 'Content-Type': 'application/json' }))
  // A resource named "docs" takes the place of the page.
  if (endpoints.some(({ segment }) => segment === 'docs')) return
  app.get('/docs', async (c) => {
    const { text, policy } = await page()
    return c.html(text, 200, { 'Content-Security-Policy': policy, 'X-Content-Type-Options': 'nosniff' })
  })
  // The page finds the API relative to its own address.
  app.get('/docs/', (c) => c.redirect('../docs', 308))
}
