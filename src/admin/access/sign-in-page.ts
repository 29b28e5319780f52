/** What a person sees who opens an admin address in a browser and is not let in. */

import type { Context } from 'hono'
import { html } from 'hono/html'
import { HttpError } from '../../http/http-error.js'
import { PRIVATE } from '../replies.js'

const HEADERS = { ...PRIVATE, 'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'" }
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

/** Undefined unless the error is a 401 and the client asks for HTML, as a browser does when it opens an address. */
export function signInPage(c: Context, error: unknown): Response | undefined {
  if (!(error instanceof HttpError) || error.status !== 401) return undefined
  if (!/^\s*text\/html\b/i.test(c.req.header('Accept') ?? '')) return undefined
  const page = html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark"><title>Sign in</title></head>
<body><main><h1>You are not signed in as an admin</h1>
${directions(c.res.headers.get('WWW-Authenticate') ?? '')}</main></body></html>`
  return c.html(String(page), 401, HEADERS)
}
