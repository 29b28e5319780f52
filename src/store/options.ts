/** The options of `openStore`. */

import type { Cluster, Redis } from 'ioredis'
import type { BuildOptions, Progress } from '../engine/engine.js'
import { refuseDefinition } from '../errors.js'
import { MAX_IN_FLIGHT } from '../redis/admission.js'
import type { RedisClient } from '../redis/client.js'
import { checkTls, type TlsOptions } from '../redis/tls.js'
import { LONGEST_TIMER } from '../scheduling/deadline.js'
import { buildModel, type Model } from '../schema/model/model.js'
import { checkOptions, suggest } from '../schema/names.js'
import type { Resource } from '../schema/resource.js'

/** `Client` is the type of your own client, if that is not from the installed ioredis. */
export interface StoreOptions<R extends Resource, Client extends RedisClient = Redis | Cluster> {
  /** A `redis://` or `rediss://` URL, or your own client, which the store never closes or reconfigures. */
  redis: string | Client
  /** For a `rediss://` URL: the options of Node's `tls.connect`, such as `ca`, `cert` and `key`. */
  tls?: TlsOptions | undefined
  /** Begins every key of the store. */
  namespace: string
  resources: readonly R[]
  /** For each call, in milliseconds. 5,000 by default. */
  timeout?: number | undefined
  /** The most commands that are sent to a server and not yet answered. Other calls wait unsent. 256 by default. */
  maxInFlight?: number | undefined
  /** With `'replica'`, queries go to a replica while one answers, and may lag behind writes. */
  readFrom?: 'primary' | 'replica' | undefined
  /** How many replicas must have a write before it is acknowledged. None by default. */
  waitForReplicas?: number | undefined
  /** With `'background'`, opening does not wait for new indices; queries that need one give `index_not_ready`. */
  buildIndexes?: 'foreground' | 'background' | undefined
  /** Called after each batch of an index build. */
  onProgress?: ((progress: Progress) => void) | undefined
  /** Drops the stored indices and unique rules that these definitions do not declare. */
  pruneIndexes?: boolean | undefined
}

export interface StoreSettings {
  readonly tls: TlsOptions | undefined
  readonly namespace: string
  readonly models: readonly Model[]
  readonly timeout: number
  readonly maxInFlight: number
  readonly fromReplicas: boolean
  readonly waitForReplicas: number
  readonly build: BuildOptions
}

const OPTIONS = [
  'redis',
  'tls',
  'namespace',
  'resources',
  'timeout',
  'maxInFlight',
  'readFrom',
  'waitForReplicas',
  'buildIndexes',
  'onProgress',
  'pruneIndexes',
]
const DEFAULT_TIMEOUT = 5000

/** No braces, so that a namespace can be a Cluster hash tag, and no namespace's keys begin with another's. */
const NAMESPACE = /^[A-Za-z0-9_.:-]{1,64}$/

function checkNamespace(namespace: unknown): string {
  if (typeof namespace === 'string' && NAMESPACE.test(namespace)) return namespace
  return refuseDefinition('namespace', 'must be 1 to 64 letters, digits, "_", ".", ":" or "-"')
}

function modelsOf(resources: unknown): Model[] {
  if (!Array.isArray(resources))
    refuseDefinition('resources', 'must be an array of what defineResource returns')
  const models = resources.map((resource) => buildModel(resource))
  const duplicate = models.find((model, i) => models.findIndex(({ name }) => name === model.name) < i)
  if (duplicate) refuseDefinition('resources', `has two resources named "${duplicate.name}"; rename one`)
  const names = models.map(({ name }) => name)
  for (const { field, to } of models.flatMap(({ references }) => [...references.values()])) {
    if (!names.includes(to))
      refuseDefinition(
        field.path,
        `refers to "${to}", which is not in resources; add it there, or correct the name (${suggest(to, names)})`,
      )
    if (models.find(({ name }) => name === to)?.partitions) {
      refuseDefinition(
        field.path,
        `refers to ${to}, whose partitions lie in other slots, so it could not be checked in the script that writes`,
      )
    }
  }
  return models
}

function buildOptionsOf({
  buildIndexes = 'foreground',
  onProgress,
  pruneIndexes = false,
}: StoreOptions<Resource, RedisClient>): BuildOptions {
  if (buildIndexes !== 'foreground' && buildIndexes !== 'background') {
    refuseDefinition('buildIndexes', "must be 'foreground' or 'background'")
  }
  if (onProgress !== undefined && typeof onProgress !== 'function')
    refuseDefinition('onProgress', 'must be a function')
  if (typeof pruneIndexes !== 'boolean') refuseDefinition('pruneIndexes', 'must be true or false')
  return {
    background: buildIndexes === 'background',
    prune: pruneIndexes,
    report: (progress) => onProgress?.(progress),
  }
}

export function parseStoreOptions(options: StoreOptions<Resource, RedisClient>): StoreSettings {
  checkOptions('invalid_definition', 'openStore', options, OPTIONS)
  const {
    timeout = DEFAULT_TIMEOUT,
    maxInFlight = MAX_IN_FLIGHT,
    readFrom = 'primary',
    waitForReplicas = 0,
  } = options
  const namespace = checkNamespace(options.namespace)
  const models = modelsOf(options.resources)
  if (typeof timeout !== 'number' || !(timeout >= 1 && timeout <= LONGEST_TIMER)) {
    refuseDefinition('timeout', `must be a number of milliseconds from 1 to ${LONGEST_TIMER}`)
  }
  if (!Number.isSafeInteger(maxInFlight) || maxInFlight < 1)
    refuseDefinition('maxInFlight', 'must be a whole number of 1 or more')
  if (readFrom !== 'primary' && readFrom !== 'replica')
    refuseDefinition('readFrom', "must be 'primary' or 'replica'")
  if (!Number.isSafeInteger(waitForReplicas) || waitForReplicas < 0)
    refuseDefinition('waitForReplicas', 'must be a whole number of 0 or more')
  return {
    tls: checkTls(options.tls),
    namespace,
    models,
    timeout,
    maxInFlight,
    fromReplicas: readFrom === 'replica',
    waitForReplicas,
    build: buildOptionsOf(options),
  }
}
