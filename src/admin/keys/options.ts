/** The options of `keysRouter`. */

import type { Env } from 'hono'
import { refuseDefinition } from '../../errors.js'
import type { AnyEnv } from '../../http/env.js'
import { checkOptions } from '../../schema/names.js'
import { type AdminOptions, type AdminSettings, parseAdminOptions } from '../options.js'

export interface KeysOptions<E extends Env = AnyEnv>
  extends Pick<AdminOptions<E>, 'authorize' | 'origins' | 'onError'> {
  /** Allows POST, PUT and DELETE, which are 405 otherwise. */
  readonly writable?: boolean | undefined
  /** The largest request body, 1 MiB by default. A larger one is 413. */
  readonly maxBodyBytes?: number | undefined
}

const OPTIONS = ['authorize', 'writable', 'origins', 'maxBodyBytes', 'onError']
const DEFAULT_BODY_BYTES = 1024 * 1024

export function parseKeysOptions(options: KeysOptions | undefined): AdminSettings {
  checkOptions('invalid_definition', 'keysRouter', options ?? {}, OPTIONS)
  const { writable = false, maxBodyBytes = DEFAULT_BODY_BYTES, ...shared } = options ?? ({} as KeysOptions)
  if (typeof writable !== 'boolean') refuseDefinition('writable', 'must be true or false')
  return parseAdminOptions({ ...shared, maxBodyBytes, readOnly: !writable })
}
