/** Starts a local server: picks its port, locks its directory and chooses its settings. */

import { once } from 'node:events'
import { type FileHandle, mkdir } from 'node:fs/promises'
import { type AddressInfo, createServer } from 'node:net'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { findBinary } from './binary.js'
import { lockFile } from './lock.js'
import { errorLine, unavailableError } from './programs.js'
import { type LaunchOptions, SHUTDOWN_GRACE_SECONDS, supervise } from './supervisor.js'

export interface LocalRedisOptions {
  /** Where the data is kept, created if missing. Without it the data ends with the server. */
  dir?: string | undefined
  /** A free port by default, and for 0. */
  port?: number | undefined
}

export interface LocalRedis {
  /** As `redis://127.0.0.1:<port>`. */
  readonly url: string
  /** Resolves once the server has ended and its port and directory are free. Safe to call again. */
  readonly stop: () => Promise<void>
}

const HOST = '127.0.0.1'
const PORT_ATTEMPTS = 5
const PORT_RETRY_MS = 200
const LOG_LINES_SHOWN = 5

// The server of a process that was just killed holds its directory until it has shut down.
export const DIRECTORY_WAIT_MS = (SHUTDOWN_GRACE_SECONDS + 1) * 1000

export function localUrl(port: number): string {
  return `redis://${HOST}:${port}`
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, HOST)
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

/** Redis itself lets two servers append to one file, which corrupts it. Returns undefined if the lock is held. */
export async function lockDirectory(dir: string, waitMs: number): Promise<FileHandle | undefined> {
  try {
    await mkdir(dir, { recursive: true })
    return await lockFile(join(dir, 'redis.lock'), waitMs)
  } catch (error) {
    throw unavailableError(`cannot keep data in ${dir} (${errorLine(error)}); give another dir`)
  }
}

async function claimDirectory(dir: string): Promise<FileHandle> {
  const lock = await lockDirectory(dir, DIRECTORY_WAIT_MS)
  if (lock) return lock
  throw unavailableError(`another server is using ${dir}; stop it, or give another dir`)
}

function settings(port: number, durable: boolean): string[] {
  return [
    ...['--bind', HOST, '--port', String(port), '--protected-mode', 'yes'],
    ...['--save', '', '--shutdown-timeout', '0'],
    ...(durable ? ['--appendonly', 'yes', '--appendfsync', 'always'] : ['--appendonly', 'no']),
  ]
}

/** Tries free ports, or the given one, until a server is ready. `usersAt` returns a shared server's FIFO for a port. */
export async function launchServer(
  { args: extraArgs, ...options }: LaunchOptions,
  givenPort: number | undefined,
  usersAt?: (port: number) => LaunchOptions['users'],
): Promise<LocalRedis> {
  for (let attempt = 1; ; attempt++) {
    const port = givenPort || (await freePort())
    const args = [...settings(port, options.dir !== undefined), ...extraArgs]
    const result = await supervise({ ...options, args, users: usersAt?.(port) })
    if (result.ready) return { url: localUrl(port), stop: result.stop }
    if (!/Address (already )?in use/.test(result.log)) {
      const lastLines = result.log.trim().split('\n').slice(-LOG_LINES_SHOWN).join('\n')
      throw unavailableError(`${options.binary.path} ended before it was ready:\n${lastLines}`)
    }
    if (attempt === PORT_ATTEMPTS) {
      throw unavailableError(
        `port ${port} is in use; stop what listens there, or leave port out to take a free one`,
      )
    }
    // A free port can be taken before Redis binds it, and a given one may be about to come free.
    await sleep(PORT_RETRY_MS)
  }
}

/** `startLocalRedis` with further server arguments, which override its own. */
export async function startServer(
  options: LocalRedisOptions = {},
  extraArgs: readonly string[] = [],
): Promise<LocalRedis> {
  const binary = await findBinary()
  const dir = options.dir === undefined ? undefined : resolve(options.dir)
  const lock = dir === undefined ? undefined : await claimDirectory(dir)
  try {
    return await launchServer({ binary, args: extraArgs, dir, lock }, options.port)
  } finally {
    // The server has inherited the lock, and keeps it for as long as it lives.
    await lock?.close()
  }
}
