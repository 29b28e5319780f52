/** The Content-Security-Policy of the pages that the routers serve. */

import { createHash } from 'node:crypto'

export function sha256Of(text: string): string {
  return createHash('sha256').update(text).digest('base64')
}

/** Admits the page's own inline script and style, and requests to its origin. */
export function pagePolicyOf(script: string, style: string): string {
  return [
    "default-src 'none'",
    `script-src 'sha256-${sha256Of(script)}'`,
    `style-src 'sha256-${sha256Of(style)}'`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ')
}
