/** Checks what a config module exports. */

import { errorAt } from '../../errors.js'
import type { RestOptions } from '../../rest/options.js'
import type { Bindings } from '../../rest/types.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions, suggest } from '../../schema/names.js'
import type { Resource } from '../../schema/resource.js'
import { isDoc, kindOf } from '../../schema/values/documents.js'
import { parseStoreOptions, type StoreOptions } from '../../store/options.js'
import { UsageError } from '../exit.js'

const STORE_OPTIONS = ['timeout', 'readFrom', 'waitForReplicas'] as const
const REST_OPTIONS = ['cors', 'maxBodyBytes', 'openapi', 'relativeLinks', 'onError'] as const
const KEYS = ['namespace', 'resources', 'tls', 'bindings', 'buildIndexes', ...STORE_OPTIONS, ...REST_OPTIONS]

/** Options of `openStore` that belong on the command line, and what to do instead. */
const REMEDIES = {
  redis: 'give the server by --redis or REDIS_URL',
  pruneIndexes: 'run "redis-resources reindex --prune" when you mean to drop indices',
}

type Options = StoreOptions<Resource>

export interface Config {
  readonly namespace: string
  readonly resources: readonly Resource[]
  /** In the order of `resources`. */
  readonly models: readonly Model[]
  readonly timeout: number
  readonly tls: Options['tls']
  readonly storeOptions: Pick<Options, (typeof STORE_OPTIONS)[number]>
  /** Only `serve` uses these three. `restRouter` checks the last two. */
  readonly buildIndexes: Options['buildIndexes']
  readonly bindings: Bindings<Resource> | undefined
  readonly restOptions: RestOptions
}

function pick<T, Key extends keyof T>(from: T, keys: readonly Key[]): Pick<T, Key> {
  return Object.fromEntries(keys.map((key) => [key, from[key]])) as Pick<T, Key>
}

function refuseExport(found: string): never {
  throw errorAt(
    'invalid_definition',
    '',
    `${found}; write: export default { namespace: 'app', resources: [users] }`,
  )
}

export function parseConfig(exported: unknown): Config {
  if (exported === undefined) refuseExport('has no default export')
  if (!isDoc(exported)) refuseExport(`exports ${kindOf(exported)}`)
  if ('schema' in exported) refuseExport('exports a single resource')
  for (const [key, remedy] of Object.entries(REMEDIES)) {
    if (key in exported) throw errorAt('invalid_definition', key, `does not belong in a config; ${remedy}`)
  }
  checkOptions('invalid_definition', 'a config', exported, KEYS)
  const given = exported as unknown as Options & RestOptions & Pick<Config, 'bindings'>
  const { resources, buildIndexes, bindings } = given
  const storeOptions = pick(given, STORE_OPTIONS)
  const { namespace, models, timeout, tls } = parseStoreOptions({
    ...storeOptions,
    ...pick(given, ['namespace', 'resources', 'tls', 'buildIndexes']),
    redis: '',
  })
  if (models.length === 0) throw errorAt('invalid_definition', 'resources', 'is empty; list at least one')
  const restOptions = pick(given, REST_OPTIONS)
  return { namespace, resources, models, timeout, tls, storeOptions, buildIndexes, bindings, restOptions }
}

/** It needs no Redis, so a wrong name is refused before a server starts. */
export function findModel({ models }: Config, name: string): Model {
  const model = models.find((other) => other.name === name)
  if (model) return model
  const names = models.map((other) => other.name)
  throw new UsageError(`"${name}" is not a resource of the config; ${suggest(name, names)}`)
}
