/** The admin page is one response that loads nothing but data, so it need not know where it is mounted. */

import type { Context, Handler, Hono } from 'hono'
import { pagePolicyOf, sha256Of } from '../http/page-policy.js'
import { namesTag } from '../http/preconditions.js'
import { PAGE } from './page.generated.js'
import { routePatternOf } from './route-pattern.js'

interface Page {
  readonly html: string
  readonly headers: Record<string, string>
  readonly tag: string
}

function buildPage(): Page {
  const { script, style } = PAGE
  const html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Admin</title><link rel="icon" href="data:,"><style>${style}</style></head>
<body><noscript>The admin page needs JavaScript.</noscript><div id="app"></div><script>${script}</script></body></html>`
  const tag = sha256Of(html)
  const headers = {
    'Content-Security-Policy': pagePolicyOf(script, style),
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'private, no-cache',
    ETag: `"${tag}"`,
  }
  return { html, headers, tag }
}

/** Hono has no pattern for a mount path with a slash after it, so a wildcard catches it and this tells it apart. */
function isMountPath(c: Context): boolean {
  return c.req.path.endsWith('/') && c.req.path.split('/').length === routePatternOf(c).split('/').length
}

/** Builds the page at its first request. */
export function pageHandler(): Handler {
  let page: Page | undefined
  return (c) => {
    page ??= buildPage()
    const { html, headers, tag } = page
    return namesTag(c.req.header('If-None-Match'), tag)
      ? c.body(null, 304, headers)
      : c.html(html, 200, headers)
  }
}

/** Gives `reply` the app's root, with or without a trailing slash, and nothing beside it. */
export function servePage(app: Hono, reply: Handler): void {
  app.get('/', reply)
  app.get('/*', (c, next) => (isMountPath(c) ? reply(c, next) : next()))
}
