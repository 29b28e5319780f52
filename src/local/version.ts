/** Checks that a server binary is recent enough. */

import { ResourceError } from '../errors.js'
import { errorLine, type Program, runProgram } from './programs.js'

export const OLDEST_MAJOR = 7

export function isRecent(version: string): boolean {
  return Number.parseInt(version, 10) >= OLDEST_MAJOR
}

/** Returns the reason why a binary cannot be used, if there is one. */
export async function binaryProblem(binary: Program): Promise<ResourceError | undefined> {
  let banner: string
  try {
    banner = await runProgram(binary, ['--version'])
  } catch (error) {
    return new ResourceError('unavailable', `cannot run ${binary.path} (${errorLine(error)})`)
  }
  const version = /\bv=(\d+\.\d+\.\d+)/.exec(banner)?.[1]
  if (version && isRecent(version)) return undefined
  const problem = version ? `is version ${version}, which is too old` : 'is not a Redis server'
  return new ResourceError('unsupported', `${binary.path} ${problem}`)
}
