/** Finds and runs other programs. */

import { execFile } from 'node:child_process'
import { access, constants } from 'node:fs/promises'
import { delimiter, resolve } from 'node:path'
import { promisify } from 'node:util'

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
