/** Where an export goes. */
import { open, rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { randomToken } from '../../schema/values/ids.js'
import { UsageError } from '../exit.js'

function toStandardOutput(piece: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(piece, (error) => (error ? reject(error) : resolve()))
  })
}

/** A file is written beside its place and then moved there, so a failure leaves the earlier backup whole. */
export async function deliver(pieces: AsyncIterable<string>, path: string | undefined): Promise<void> {
  if (path === undefined || path === '-') {
    for await (const piece of pieces) await toStandardOutput(piece)
    return
  }
  const earlier = await stat(path).catch(() => undefined)
  // A pipe or a device must be written to, not replaced.
  const direct = earlier !== undefined && !earlier.isFile()
  const draft = direct ? path : `${path}.${randomToken()}.partial`
  // It holds hidden fields, so only its owner may read a new one.
  const file = await open(draft, direct ? 'w' : 'wx', earlier?.mode ?? 0o600).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? new UsageError(`there is no directory ${dirname(path)}`) : error
    },
  )
  try {
    for await (const piece of pieces) await file.writeFile(piece)
    if (direct) return
    await file.sync()
    await rename(draft, path)
  } finally {
    await file.close()
    if (!direct) await rm(draft, { force: true })
  }
}
