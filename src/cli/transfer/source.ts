/** The input of an import, as a file that can be read more than once. */
import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { addAbortSignal, type Readable } from 'node:stream'
import type { InputFile } from '../../transfer/formats/reading/options.js'
import { CommandError, UsageError } from '../exit.js'

const READ_BYTES = 64 * 1024

export interface Source extends InputFile {
  readonly size: number
  /** How far the latest read has come. */
  readonly position: number
  /** What was checked must be what is written. */
  checkUnchanged(): Promise<void>
  close(): Promise<void>
}

/** The copy has no name once it is open, so even a kill leaves nothing on the disk. */
async function spool(stream: Readable, signal: AbortSignal): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'redis-resources-'))
  const copy = await open(join(folder, 'input'), 'w+', 0o600)
  await rm(folder, { recursive: true })
  for await (const chunk of addAbortSignal(signal, stream)) await copy.writeFile(chunk)
  return copy
}

async function handleOf(path: string, signal: AbortSignal): Promise<FileHandle> {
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

export async function openSource(path: string, signal: AbortSignal): Promise<Source> {
  const file = await handleOf(path, signal)
  const { size, mtimeMs } = await file.stat()
  const source = {
    name: path === '-' ? undefined : path,
    size,
    position: 0,
    async *open(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < size; ) {
        signal.throwIfAborted()
        const { buffer, bytesRead } = await file.read(
          Buffer.allocUnsafe(READ_BYTES),
          0,
          Math.min(READ_BYTES, size - at),
          at,
        )
        if (bytesRead === 0) return
        at += bytesRead
        source.position = at
        yield buffer.subarray(0, bytesRead)
      }
    },
    async checkUnchanged(): Promise<void> {
      const now = await file.stat()
      if (now.size === size && now.mtimeMs === mtimeMs) return
      throw new CommandError(
        'input_changed',
        `${path} changed while it was being checked; nothing was written`,
      )
    },
    close: () => file.close(),
  }
  return source
}
