/** File locks that the kernel releases when their process dies. */

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { constants, type FileHandle, open } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'

const RETRY_MS = 100

// The flag of macOS and the BSDs, which Node passes on but does not name.
const O_EXLOCK = 0x20

async function tryOpenLocked(path: string): Promise<FileHandle | undefined> {
  try {
    return await open(path, constants.O_CREAT | constants.O_RDWR | constants.O_NONBLOCK | O_EXLOCK)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return undefined
    throw error
  }
}

/** Node has no flock(2). The lock belongs to the open file, so it outlasts the command that takes it. */
async function tryFlock(path: string): Promise<FileHandle | undefined> {
  const file = await open(path, 'a')
  let status: unknown
  try {
    const flock = spawn('flock', ['-n', '3'], {
      env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
      stdio: ['ignore', 'ignore', 'ignore', file.fd],
    })
    status = (await once(flock, 'exit'))[0]
  } finally {
    if (status !== 0) await file.close()
  }
  if (status === 0) return file
  if (status === 1) return undefined
  throw new Error(`flock could not lock ${path}`)
}

/**
 * Takes an exclusive lock, or returns undefined if it is still held after `waitMs`. The kernel releases it
 * when the last process with the handle closes it or dies, so unlike a pid file it is never stale.
 */
export async function lockFile(path: string, waitMs: number): Promise<FileHandle | undefined> {
  const tryLock = process.platform === 'linux' ? tryFlock : tryOpenLocked
  const deadline = performance.now() + waitMs
  for (;;) {
    const lock = await tryLock(path)
    if (lock || performance.now() >= deadline) return lock
    await sleep(RETRY_MS)
  }
}
