/** Finds and runs other programs, and checks the version of a server binary. */

import { execFile } from 'node:child_process'
import { access, constants } from 'node:fs/promises'
import { delimiter, resolve } from 'node:path'
import { promisify } from 'node:util'
import { ResourceError } from '../errors.js'

/** An executable, with what it needs in its environment. */
export interface Program {
  path: string
  env?: Record<string, string>
}

/** The programs, and their apt packages, in order of preference. */
export const SERVER_NAMES = ['redis-server', 'valkey-server']

const TIMEOUT_MS = 300_000

/** Returns every executable on PATH with one of the names, in the order of the names. */
export async function findOnPath(names: readonly string[]): Promise<Program[]> {
  const dirs = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  const found: Program[] = []
  for (const path of names.flatMap((name) => dirs.map((dir) => resolve(dir, name)))) {
    await access(path, constants.X_OK).then(
      () => found.push({ path }),
      () => undefined,
    )
  }
  return found
}

/** Runs a program to its end and returns its standard output. */
export async function runProgram(program: Program, args: readonly string[]): Promise<string> {
  const env = { ...process.env, ...program.env }
  const running = promisify(execFile)(program.path, args, { env, timeout: TIMEOUT_MS })
  running.child.stdin?.end()
  return (await running).stdout
}

/** Returns the last line of an error's message. For a failed program, that is the last line that it printed. */
export function errorLine(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error)
  return message.trim().split('\n').at(-1) ?? ''
}

export function unavailableError(message: string): ResourceError {
  return new ResourceError('unavailable', message)
}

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
    return unavailableError(`cannot run ${binary.path} (${errorLine(error)})`)
  }
  const version = /\bv=(\d+\.\d+\.\d+)/.exec(banner)?.[1]
  if (version && isRecent(version)) return undefined
  const problem = version ? `is version ${version}, which is too old` : 'is not a Redis server'
  return new ResourceError('unsupported', `${binary.path} ${problem}`)
}
