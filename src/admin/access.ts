/** Checks a request's authorization and a write's origin, and tells a person how to sign in. */

import type { Context } from 'hono'
import { html } from 'hono/html'
import { HttpError } from '../http/failures.js'
import type { AdminSettings } from './options.js'
import { PRIVATE } from './replies.js'

/** A 401 must have a challenge. This one, unlike Basic, makes no browser ask for a password. */
const CHALLENGE = 'Bearer realm="admin"'

export async function checkAuthorized(c: Context, { authorize }: AdminSettings): Promise<void> {
  if ((await authorize(c)) === true) return
  if (!c.res.headers.has('WWW-Authenticate')) c.header('WWW-Authenticate', CHALLENGE)
  throw new HttpError(401, 'unauthorized', 'you are not signed in as an admin; sign in and try again')
}

/**
 * A browser says where a request comes from in `Sec-Fetch-Site`, which proxies leave unchanged. Over plain HTTP it
 * sends only `Origin`, whose scheme is not compared since a proxy may have ended TLS. A request with neither is
 * not a browser's, so no browser has added a user's cookies to it.
 */
function isFromOwnOrigin({ req }: Context): boolean {
  const site = req.header('Sec-Fetch-Site')
  if (site !== undefined) return site === 'same-origin' || site === 'none'
  const origin = req.header('Origin')
  if (origin === undefined) return true
  return URL.canParse(origin) && new URL(origin).host === new URL(req.url).host
}

/** Hono's `csrf` checks only the content types of forms, which leaves JSON to the application's CORS rules. */
export function checkWriteOrigin(c: Context, { origins }: AdminSettings): void {
  if (isFromOwnOrigin(c) || origins.includes(c.req.header('Origin') ?? '')) return
  const remedy = "if it is your own, list it in the router's origins"
  throw new HttpError(403, 'forbidden', `a page of another origin cannot write here; ${remedy}`)
}

const SIGN_IN_HEADERS = {
  ...PRIVATE,
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
}
const BASIC = /(?:^|,)\s*Basic\b(?:\s+realm="([^"]*)")?/i

function directions(challenge: string) {
  const [basic, realm] = BASIC.exec(challenge) ?? []
  if (!basic) {
    return html`<p>Sign in to the application with an admin's account, then <a href="">reload this page</a>.</p>
<p>If you run this server: the router's <code>authorize</code> function decides who gets in, and it did not return
<code>true</code> for this request.</p>`
  }
  // Most browsers leave the realm out of their prompt.
  return html`<p><a href="">Reload this page</a>, and enter a user name and a password when the browser asks.</p>
${realm && html`<p>The server asks for: <strong>${realm}</strong></p>`}`
}

/** What a person sees who opens an address and is not let in. Undefined unless that is a 401 and a request for HTML. */
export function signInPage(c: Context, error: unknown): Response | undefined {
  if (!(error instanceof HttpError) || error.status !== 401) return undefined
  if (!/^\s*text\/html\b/i.test(c.req.header('Accept') ?? '')) return undefined
  const page = html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><title>Sign in</title></head>
<body><main><h1>You are not signed in as an admin</h1>
${directions(c.res.headers.get('WWW-Authenticate') ?? '')}</main></body></html>`
  return c.html(String(page), 401, SIGN_IN_HEADERS)
}
