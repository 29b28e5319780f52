/** Finds the config, runs it, and explains any failure. */

import { statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createJiti } from 'jiti'
import { ResourceError } from '../../errors.js'
import * as library from '../../index.js'
import { zod } from '../../schema/zod/library.js'
import { CommandError, UsageError } from '../exit.js'
import { compileInThread, stopCompiler } from './compiler.js'
import { type Config, parseConfig } from './parse.js'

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
