/** Finds the config, runs it, checks what it exports, and explains any failure. */

import { statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createJiti } from 'jiti'
import { ResourceError, refuseDefinition } from '../../errors.js'
import * as library from '../../index.js'
import type { RestOptions } from '../../rest/options.js'
import type { Bindings } from '../../rest/types.js'
import type { Model } from '../../schema/model/model.js'
import { checkOptions, suggest } from '../../schema/names.js'
import type { Resource } from '../../schema/resource.js'
import { isDoc, kindOf } from '../../schema/values/documents.js'
import { zod } from '../../schema/zod/library.js'
import { parseStoreOptions, type StoreOptions } from '../../store/options.js'
import { CommandError, UsageError } from '../exit.js'
import { compileInThread, stopCompiler } from './compiler.js'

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
  refuseDefinition('', `${found}; write: export default { namespace: 'app', resources: [users] }`)
}

function parseConfig(exported: unknown): Config {
  if (exported === undefined) refuseExport('has no default export')
  if (!isDoc(exported)) refuseExport(`exports ${kindOf(exported)}`)
  if ('schema' in exported) refuseExport('exports a single resource')
  for (const [key, remedy] of Object.entries(REMEDIES)) {
    if (key in exported) refuseDefinition(key, `does not belong in a config; ${remedy}`)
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
  if (models.length === 0) refuseDefinition('resources', 'is empty; list at least one')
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

/** Runs a TypeScript or JavaScript module in any kind of project. Returns its default export, or its CommonJS exports. */
async function evaluateModule(path: string): Promise<unknown> {
  const jiti = createJiti(path, {
    // The cache would hold a copy of the config, perhaps in a directory that others can write to.
    fsCache: false,
    tsconfigPaths: true,
    transform: compileInThread,
    virtualModules: { zod, 'zod/v4': zod, 'redis-resources': library },
  })
  try {
    // JavaScript is compiled too: left to Node, `require('zod')` would load a second copy.
    const how = { filename: path, async: true, forceTranspile: true }
    const exported: unknown = await jiti.evalModule(await readFile(path, 'utf8'), how)
    if (typeof exported !== 'object' || exported === null) return exported
    // jiti's wrapper makes up a `default` where there is none, so only own properties count.
    if (Object.hasOwn(exported, 'default')) return await (exported as { default: unknown }).default
    return Object.hasOwn(exported, '__esModule') || Object.keys(exported).length === 0 ? undefined : exported
  } finally {
    await stopCompiler()
  }
}

const DEFAULT_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `resources.${extension}`)

const PACKAGE = fileURLToPath(new URL('../../', import.meta.url))
/** The file and line of a stack frame. Compiling keeps the lines, but not the columns. */
const FRAME = /^ +at (?:.*? \()?(?:file:\/\/)?(\/.*:\d+):\d+\)?$/gm

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false
}

function locate(given: string | undefined): string {
  const found = (given === undefined ? DEFAULT_NAMES : [given]).find(isFile)
  if (found) return found
  throw new UsageError(
    given === undefined
      ? `there is no resources.ts or resources.js in ${process.cwd()}; write one, or name the config with --config`
      : `--config: there is no file ${resolve(given)}; give the path of a TypeScript or JavaScript module`,
  )
}

/** Returns the innermost stack frame in the user's own files. */
function errorLocation({ stack = '' }: Error): string | undefined {
  const places = [...stack.matchAll(FRAME)].map(([, place = '']) => place)
  const own = places.find((place) => !place.includes('node_modules') && !place.startsWith(PACKAGE))
  return own && relative('', own)
}

function describeLoadError(error: unknown): string {
  if (!(error instanceof Error)) return `threw ${String(error)}`
  const [first = '', second = ''] = error.message.split('\n').map((line) => line.trim())
  if (first.startsWith('ParseError: ')) {
    return `syntax error at ${relative('', second)}: ${first.slice('ParseError: '.length)}`
  }
  const place = errorLocation(error)
  const { code } = error as NodeJS.ErrnoException
  if (code?.endsWith('MODULE_NOT_FOUND')) return `${first}; install the package, or correct the path`
  return place ? `${error.message} (at ${place})` : error.message
}

export async function loadConfig(given: string | undefined): Promise<Config> {
  const file = locate(given)
  // An error from deep inside this package must still have the config's own line in its stack.
  const { stackTraceLimit } = Error
  Error.stackTraceLimit = Number.POSITIVE_INFINITY
  try {
    return parseConfig(await evaluateModule(resolve(file)))
  } catch (error) {
    const issues = error instanceof ResourceError ? error.issues : undefined
    throw new CommandError('invalid_config', `${file}: ${describeLoadError(error)}`, { issues })
  } finally {
    Error.stackTraceLimit = stackTraceLimit
  }
}
