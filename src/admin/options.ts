/** The options of `adminRouter`. */

import type { Context, Env } from 'hono'
import { refuseDefinition } from '../errors.js'
import { type HttpSettings, parseHttpOptions } from '../http/options.js'
import type { AnyEnv } from '../http/router.js'
import { LIMITS } from '../limits.js'
import { checkOptions } from '../schema/names.js'

export interface AdminOptions<E extends Env = AnyEnv> {
  /**
   * Decides on every request, for the page too. Only `true` lets it in; anything else is 401. To send a challenge
   * or a redirect, set headers with `c.header` or throw Hono's `HTTPException`.
   */
  readonly authorize: (c: Context<E>) => boolean | Promise<boolean>
  /** Refuses every write with 405. */
  readonly readOnly?: boolean | undefined
  /** Other origins whose scripts may read and write, with cookies, such as `https://admin.example.com`. */
  readonly origins?: readonly string[] | undefined
  /** The largest request body, 16 MiB by default. A larger one is 413. */
  readonly maxBodyBytes?: number | undefined
  /** Gets the cause of every 5xx and broken export, which the client is not shown. The default is `console.error`. */
  readonly onError?: ((error: unknown, c: Context<E>) => void) | undefined
}

export interface AdminSettings extends HttpSettings {
  readonly authorize: (c: Context) => unknown
  readonly readOnly: boolean
  readonly origins: readonly string[]
}

const OPTIONS = ['authorize', 'readOnly', 'origins', 'maxBodyBytes', 'onError']
/** react-admin sends a whole item back, and JSON may spell it longer than it is stored. */
const ADMIN_BODY_BYTES = 2 * LIMITS.itemBytes
const EXPOSED = ['Content-Range', 'Content-Disposition']

function isOrigin(text: unknown): text is string {
  return (
    typeof text === 'string' && !text.includes('*') && URL.canParse(text) && new URL(text).origin === text
  )
}

function originsOf(given: unknown = []): string[] {
  if (Array.isArray(given) && given.every(isOrigin)) return [...given]
  const example = '["https://admin.example.com"]'
  return refuseDefinition('origins', `must list exact origins without a path, such as ${example}`)
}

export function parseAdminOptions(options: AdminOptions | undefined): AdminSettings {
  checkOptions('invalid_definition', 'adminRouter', options ?? {}, OPTIONS)
  if (typeof options?.authorize !== 'function') {
    const expected = 'a function of the Hono context that returns true to let a request in'
    refuseDefinition('authorize', `is required: ${expected}`)
  }
  const { authorize, readOnly = false, maxBodyBytes = ADMIN_BODY_BYTES, onError } = options
  if (typeof readOnly !== 'boolean') refuseDefinition('readOnly', 'must be true or false')
  const origins = originsOf(options.origins)
  const cors = origins.length > 0 && { origin: origins, credentials: true, exposeHeaders: EXPOSED }
  return { ...parseHttpOptions({ cors, maxBodyBytes, onError }), authorize, readOnly, origins }
}
