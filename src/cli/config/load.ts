/** Finds the config, runs it, and words whatever goes wrong. */
import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { ResourceError } from '../../errors.js'
import { CommandError, UsageError } from '../exit.js'
import { evaluate } from './evaluate.js'
import { type Config, configOf } from './shape.js'

const DEFAULT_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `resources.${extension}`)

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

export async function loadConfig(given: string | undefined): Promise<Config> {
  const file = locate(given)
  try {
    return configOf(await evaluate(resolve(file)))
  } catch (error) {
    const issues = error instanceof ResourceError ? error.issues : undefined
    throw new CommandError('invalid_config', `${file}: ${(error as Error).message}`, { issues })
  }
}
