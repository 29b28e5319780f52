/** Finds a server binary, or fetches one. */

import { resolve } from 'node:path'
import { hasCode, ResourceError } from '../errors.js'
import { cacheDirectory, cachedServer, fetchServer } from './cache.js'
import { aptSource, condaSource } from './package-sources.js'
import { binaryProblem, errorLine, findOnPath, OLDEST_MAJOR, type Program, SERVER_NAMES } from './programs.js'
import { currentSystem, installAdvice, type System, usesApt } from './system.js'

async function namedBinary(path: string): Promise<Program> {
  const binary = { path: resolve(path) }
  const problem = await binaryProblem(binary)
  if (!problem) return binary
  const remedy = `set REDIS_SERVER to the path of Redis ${OLDEST_MAJOR}.0 or later, or of Valkey`
  throw new ResourceError(problem.code, `${problem.message}; ${remedy}`)
}

function noServerError(failures: readonly unknown[], system: System): ResourceError {
  const reasons = failures.length > 0 ? ` (${[...new Set(failures.map(errorLine))].join('; ')})` : ''
  return new ResourceError(
    failures.some((failure) => hasCode(failure, 'unsupported')) ? 'unsupported' : 'unavailable',
    `no Redis server was found that is version ${OLDEST_MAJOR}.0 or later${reasons}; ${installAdvice(system)}`,
  )
}

/** Returns the first of: `REDIS_SERVER`, a recent server on PATH, the cached copy, one from apt, one from conda-forge. */
export async function findBinary(readSystem = currentSystem): Promise<Program> {
  if (process.platform === 'win32') {
    throw new ResourceError('unsupported', 'Redis does not run on Windows; work inside WSL: wsl --install')
  }
  if (process.env.REDIS_SERVER) return namedBinary(process.env.REDIS_SERVER)

  const failures: unknown[] = []
  for (const binary of await findOnPath(SERVER_NAMES)) {
    const problem = await binaryProblem(binary)
    if (!problem) return binary
    failures.push(problem)
  }

  const system = await readSystem()
  const root = cacheDirectory(system)
  const cached = await cachedServer(root)
  if (cached) return cached

  for (const source of [usesApt(system) && aptSource, await condaSource()]) {
    try {
      if (source) return await fetchServer(root, source)
    } catch (error) {
      failures.push(error)
    }
  }
  throw noServerError(failures, system)
}
