import { ResourceError } from '../errors.js'
import { type Program, reasonOf, run } from './programs.js'

export const OLDEST_MAJOR = 7

export function isRecent(version: string): boolean {
  return Number.parseInt(version, 10) >= OLDEST_MAJOR
}

/** Why a binary will not do, or `undefined` if it will. */
export async function objectionTo(binary: Program): Promise<ResourceError | undefined> {
  let banner: string
  try {
    banner = await run(binary, ['--version'])
  } catch (error) {
    return new ResourceError('unavailable', `cannot run ${binary.path} (${reasonOf(error)})`)
  }
  const version = /\bv=(\d+\.\d+\.\d+)/.exec(banner)?.[1]
  if (version && isRecent(version)) return undefined
  const problem = version ? `is version ${version}, which is too old` : 'is not a Redis server'
  return new ResourceError('unsupported', `${binary.path} ${problem}`)
}
