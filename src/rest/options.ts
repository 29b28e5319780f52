import type { Context, MiddlewareHandler } from 'hono'
import { refuseDefinition } from '../errors.js'
import { checkOptions } from '../schema/names.js'
import { type CorsOptions, corsOf } from './cors.js'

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

export interface Settings {
  readonly cors: MiddlewareHandler | undefined
  readonly maxBodyBytes: number
  readonly openapi: ApiInfo | undefined
  readonly relativeLinks: boolean
  /** Requests that came through the router's own `fetch`, whose caller may have taken a prefix off the path. */
  readonly handedOver: WeakSet<Request>
  readonly onError: (error: unknown, c: Context) => void
}

const OPTIONS = ['cors', 'maxBodyBytes', 'openapi', 'relativeLinks', 'onError']
const DEFAULT_BODY_BYTES = 1024 * 1024

export function wholeOption(path: string, value: unknown, most: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= most) return value
  const range = most === Number.MAX_SAFE_INTEGER ? 'of 1 or more' : `from 1 to ${most}`
  return refuseDefinition(path, `must be a whole number ${range}`)
}

function apiInfoOf(given: unknown = {}): ApiInfo | undefined {
  if (given === false) return undefined
  checkOptions('invalid_definition', 'openapi', given, ['title', 'version'])
  const { title = 'REST API', version = '1.0.0' } = given
  if (typeof title === 'string' && typeof version === 'string') return { title, version }
  return refuseDefinition('openapi', 'takes a title and a version, both strings')
}

export function parseOptions(options: RestOptions): Settings {
  checkOptions('invalid_definition', 'restRouter', options as unknown, OPTIONS)
  const { maxBodyBytes = DEFAULT_BODY_BYTES, relativeLinks = false, cors = false } = options
  const { onError = (error) => console.error(error) } = options
  if (typeof onError !== 'function') refuseDefinition('onError', 'must be a function')
  if (typeof relativeLinks !== 'boolean') refuseDefinition('relativeLinks', 'must be true or false')
  return {
    cors: corsOf(cors),
    maxBodyBytes: wholeOption('maxBodyBytes', maxBodyBytes, Number.MAX_SAFE_INTEGER),
    openapi: apiInfoOf(options.openapi),
    relativeLinks,
    handedOver: new WeakSet(),
    onError,
  }
}
