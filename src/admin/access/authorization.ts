/** Checks that a request is authorized, and that a write comes from an allowed origin. */

import type { Context } from 'hono'
import { HttpError } from '../../http/http-error.js'
import type { AdminSettings } from '../options.js'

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
