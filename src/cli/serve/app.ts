/** Builds the app of `serve`: the REST API at the root, and the admin page at /admin. */

import type { Hono } from 'hono'
import { adminRouter } from '../../admin/router.js'
import { hasCode, refuseDefinition } from '../../errors.js'
import { restRouter } from '../../rest/router.js'
import type { Store } from '../../store/store.js'
import type { Config } from '../config/load.js'
import { CommandError } from '../exit.js'
import { tokenCheck } from './access.js'

function createApi(store: Store, config: Config, onError: (error: unknown) => void): Hono {
  const { namespace, models, restOptions } = config
  const { bindings = Object.fromEntries(models.map(({ name }) => [name, {}])) } = config
  const { openapi = { title: namespace } } = restOptions
  if (bindings?.admin) {
    const remedy = "bind the resource under another name, as in bindings: { admins: { resource: 'admin' } }"
    refuseDefinition('bindings', `/admin is the address of the admin page; ${remedy}`)
  }
  return restRouter(store, bindings, { ...restOptions, openapi, onError: restOptions.onError ?? onError })
}

export function createApp(
  store: Store,
  config: Config,
  token: string | undefined,
  onError: (error: unknown) => void,
): Hono {
  const authorize = token === undefined ? () => true : tokenCheck(token)
  try {
    const admin = adminRouter(store, { authorize, onError: config.restOptions.onError ?? onError })
    const start = config.restOptions.openapi === false ? 'admin' : 'docs'
    return createApi(store, config, onError)
      .route('/admin', admin)
      .get('/', (c) => c.redirect(start))
  } catch (error) {
    if (!hasCode(error, 'invalid_definition')) throw error
    throw new CommandError('invalid_config', `in the config: ${error.message}`, { issues: error.issues })
  }
}
