/**
 * One durable server for all the processes that use a directory. Each holds a FIFO there open for writing,
 * and the supervisor ends the server when the last has left or died. The FIFO's name gives the port.
 */

import { constants, existsSync } from 'node:fs'
import { type FileHandle, open, readdir, rename, rm } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { findBinary } from './binary.js'
import { errorLine, runProgram, unavailableError } from './programs.js'
import { DIRECTORY_WAIT_MS, type LocalRedis, launchServer, localUrl, lockDirectory } from './server.js'

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK } = constants

const USERS = /^redis-(\d+)\.users$/
/** The FIFO's name while the server loads its data, which can take minutes. */
const STARTING = 'redis.starting'
const RETRY_MS = 50

/** Fails with ENXIO if no supervisor reads the FIFO. */
function openAsUser(path: string): Promise<FileHandle | undefined> {
  return open(path, O_WRONLY | O_NONBLOCK).catch(() => undefined)
}

/** Closes this process's end of the FIFO. If it was the last user, waits until the server has ended. */
async function leave(dir: string, path: string, writer: FileHandle): Promise<void> {
  const probe = await open(path, O_RDONLY | O_NONBLOCK).catch(() => undefined)
  await writer.close()
  // Without a writer this reads the end of the file, and with one it fails with EAGAIN.
  const last = await probe?.read().then(Boolean, () => false)
  await probe?.close()
  if (last) await (await lockDirectory(dir, DIRECTORY_WAIT_MS))?.close()
}

function sharedServer(dir: string, path: string, writer: FileHandle, url: string): LocalRedis {
  let leaving: Promise<void> | undefined
  return {
    url,
    stop() {
      leaving ??= leave(dir, path, writer)
      return leaving
    },
  }
}

async function joinRunning(dir: string): Promise<LocalRedis | undefined> {
  for (const name of await readdir(dir).catch(() => [])) {
    const port = USERS.exec(name)?.[1]
    const path = join(dir, name)
    const writer = port ? await openAsUser(path) : undefined
    // The supervisor removes the name before it reads for the last time, so it will see this writer.
    if (writer && existsSync(path)) return sharedServer(dir, path, writer, localUrl(Number(port)))
    await writer?.close()
  }
  return undefined
}

async function startShared(dir: string, lock: FileHandle): Promise<LocalRedis> {
  const binary = await findBinary()
  const starting = join(dir, STARTING)
  const stale = (await readdir(dir)).filter((name) => USERS.test(name) || name === STARTING)
  for (const name of stale) await rm(join(dir, name))
  const mkfifo = { path: 'mkfifo', env: { PATH: `${process.env.PATH}:/usr/bin:/bin` } }
  await runProgram(mkfifo, [starting]).catch((error: unknown) => {
    const remedy = 'work on a local file system, or use a Redis of your own'
    throw unavailableError(`cannot keep data in ${dir} (${errorLine(error)}); ${remedy}`)
  })
  const writer = await open(starting, O_RDWR)
  const reader = await open(starting, O_RDONLY)
  try {
    let path = starting
    const { url } = await launchServer({ binary, args: [], dir, lock }, undefined, (port) => {
      path = join(dir, `redis-${port}.users`)
      return { path, reader }
    })
    await rename(starting, path)
    return sharedServer(dir, path, writer, url)
  } catch (error) {
    await Promise.all([writer.close(), rm(starting, { force: true })])
    throw error
  } finally {
    await reader.close()
  }
}

async function isStarting(dir: string): Promise<boolean> {
  const writer = await openAsUser(join(dir, STARTING))
  await writer?.close()
  return writer !== undefined
}

/** Joins the directory's server, or starts it. `stop` leaves it. */
export async function shareServer(directory: string, signal: AbortSignal): Promise<LocalRedis> {
  const dir = resolve(directory)
  for (let deadline = performance.now() + DIRECTORY_WAIT_MS; performance.now() < deadline; ) {
    const running = await joinRunning(dir)
    if (running) return running
    const lock = await lockDirectory(dir, 0)
    if (lock) return startShared(dir, lock).finally(() => lock.close())
    if (await isStarting(dir)) deadline = performance.now() + DIRECTORY_WAIT_MS
    await sleep(RETRY_MS, undefined, { signal })
  }
  throw unavailableError(`another program's server is using ${dir}; stop it, or give that server's URL`)
}
