/** The files and standard streams that `import` reads and `export` writes. */

import { type FileHandle, mkdtemp, open, rename, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { addAbortSignal, type Readable } from 'node:stream'
import { setFlagsFromString } from 'node:v8'
import { randomToken } from '../schema/values/ids.js'
import type { InputFile } from '../transfer/reader/options.js'
import { CommandError, UsageError } from './exit.js'

const READ_BYTES = 64 * 1024

interface OpenInput extends InputFile {
  readonly size: number
  /** The offset that the latest read has reached. */
  readonly position: number
  /** Throws if the file has changed since it was opened. */
  checkUnchanged(): Promise<void>
  close(): Promise<void>
}

/** Copies a stream to a temporary file. The file is unlinked at once, so even a kill leaves nothing on the disk. */
async function spool(stream: Readable, signal: AbortSignal): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'redis-resources-'))
  const copy = await open(join(folder, 'input'), 'w+', 0o600)
  await rm(folder, { recursive: true })
  for await (const chunk of addAbortSignal(signal, stream)) await copy.writeFile(chunk)
  return copy
}

async function openRereadable(path: string, signal: AbortSignal): Promise<FileHandle> {
  if (path === '-') {
    if (process.stdin.isTTY) throw new UsageError('give a file to import, or pipe one to standard input')
    return spool(process.stdin, signal)
  }
  const file = await open(path).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? new UsageError(`there is no file ${path}`) : error
  })
  const stats = await file.stat()
  if (stats.isDirectory()) throw new UsageError(`${path} is a directory; name a file`)
  return stats.isFile() ? file : spool(file.createReadStream(), signal)
}

export async function openInput(path: string, signal: AbortSignal): Promise<OpenInput> {
  const file = await openRereadable(path, signal)
  const { size, mtimeMs } = await file.stat()
  const input = {
    name: path === '-' ? undefined : path,
    size,
    position: 0,
    async *open(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < size; ) {
        signal.throwIfAborted()
        const buffer = Buffer.allocUnsafe(READ_BYTES)
        const { bytesRead } = await file.read(buffer, 0, Math.min(READ_BYTES, size - at), at)
        if (bytesRead === 0) return
        at += bytesRead
        input.position = at
        yield buffer.subarray(0, bytesRead)
      }
    },
    async checkUnchanged(): Promise<void> {
      const now = await file.stat()
      if (now.size === size && now.mtimeMs === mtimeMs) return
      const message = `${path} changed while it was being checked; nothing was written`
      throw new CommandError('input_changed', message)
    },
    close: () => file.close(),
  }
  return input
}

function writeToStandardOutput(piece: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(piece, (error) => (error ? reject(error) : resolve()))
  })
}

/** A file is written under a temporary name and then renamed, so a failure leaves the earlier backup whole. */
export async function writeOutput(pieces: AsyncIterable<string>, path: string | undefined): Promise<void> {
  if (path === undefined || path === '-') {
    for await (const piece of pieces) await writeToStandardOutput(piece)
    return
  }
  const earlier = await stat(path).catch(() => undefined)
  // A pipe or a device must be written to, not replaced.
  const direct = earlier !== undefined && !earlier.isFile()
  const target = direct ? path : `${path}.${randomToken()}.partial`
  // An export holds hidden fields, so only its owner may read a new file.
  const file = await open(target, direct ? 'w' : 'wx', earlier?.mode ?? 0o600).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? new UsageError(`there is no directory ${dirname(path)}`) : error
    },
  )
  try {
    for await (const piece of pieces) await file.writeFile(piece)
    if (direct) return
    await file.sync()
    await rename(target, path)
  } finally {
    await file.close()
    if (!direct) await rm(target, { force: true })
  }
}

/**
 * On a large machine V8 lets the heap grow to four times what is live before it collects, and a stream of
 * batches is nearly all garbage. V8 reads this flag anew at each collection, so it may be set after the start.
 */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=20')
}
