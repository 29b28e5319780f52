/** The options of `restRouter`. */

import type { Context } from 'hono'
import { refuseDefinition } from '../errors.js'
import { type CorsOptions, type HttpSettings, parseHttpOptions } from '../http/options.js'
import { checkOptions } from '../schema/names.js'

export interface RestOptions {
  /** `true` lets any site call the API; an object takes the options of Hono's `cors`. Off by default. */
  readonly cors?: CorsOptions | boolean | undefined
  /** The largest request body, 1 MiB by default. A larger one is 413. */
  readonly maxBodyBytes?: number | undefined
  /** Names the API in `/openapi.json` and `/docs`. `false` turns both off. */
  readonly openapi?: Partial<ApiInfo> | false | undefined
  /** Makes `Location` and `Link` relative, for a proxy that takes a prefix off the path. */
  readonly relativeLinks?: boolean | undefined
  /** Gets the cause of every 5xx, which the client is not shown. The default is `console.error`. */
  readonly onError?: ((error: unknown, c: Context) => void) | undefined
}

interface ApiInfo {
  readonly title: string
  readonly version: string
}

export interface RestSettings extends HttpSettings {
  readonly openapi: ApiInfo | undefined
  readonly relativeLinks: boolean
  /** Requests that came through the router's own `fetch`, whose caller may have taken a prefix off the path. */
  readonly handedOver: WeakSet<Request>
}

const OPTIONS = ['cors', 'maxBodyBytes', 'openapi', 'relativeLinks', 'onError']

function apiInfoOf(given: unknown = {}): ApiInfo | undefined {
  if (given === false) return undefined
  checkOptions('invalid_definition', 'openapi', given, ['title', 'version'])
  const { title = 'REST API', version = '1.0.0' } = given
  if (typeof title === 'string' && typeof version === 'string') return { title, version }
  return refuseDefinition('openapi', 'takes a title and a version, both strings')
}

export function parseRestOptions(options: RestOptions): RestSettings {
  checkOptions('invalid_definition', 'restRouter', options as unknown, OPTIONS)
  const { relativeLinks = false } = options
  if (typeof relativeLinks !== 'boolean') refuseDefinition('relativeLinks', 'must be true or false')
  return {
    ...parseHttpOptions(options),
    openapi: apiInfoOf(options.openapi),
    relativeLinks,
    handedOver: new WeakSet(),
  }
}
