/** How far a process grows while it stores a file from disk and reads it back. V8's garbage counts. */
import { ok } from 'node:assert'
import { execFile } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { figure, median, printLine, verdict } from '../measure.js'
import type { Bench } from '../servers.js'

const MB = 1024 * 1024
const [FILE_MB, MOST_MB, RUNS] = [128, 64, 25]

// Plain JavaScript, since a loader of TypeScript would change the heap that is measured.
const PROGRAM = `import { createReadStream, createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { defineResource, openStore } from 'redis-resources'
import { z } from 'zod'
const [, redis, from, to] = process.argv
const tapes = defineResource({ name: 'tapes', schema: z.object({}), files: { tape: { maxBytes: ${FILE_MB * MB} } } })
const store = await openStore({ redis, namespace: 'files', resources: [tapes] })
const handler = store.handler('tapes')
const { id } = await handler.insert({})
const before = process.memoryUsage.rss()
let peak = before
setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 2).unref()
await handler.files.write(id, 'tape', createReadStream(from))
const { stream } = await handler.files.read(id, 'tape')
let size = 0
if (to) await pipeline(stream, createWriteStream(to))
else for await (const bytes of stream) size += bytes.length
console.log(JSON.stringify({ grown: peak - before, size }))
await handler.delete(id)
await store.close()
`

export async function files(bench: Bench): Promise<void> {
  const dir = await bench.folder()
  const [from, copy, bytes] = [join(dir, 'from'), join(dir, 'copy'), randomBytes(FILE_MB * MB)]
  await writeFile(from, bytes)
  const { url } = await bench.redis()
  for (const [reader, to] of Object.entries({ 'to disk': copy, 'by a reader that never waits': '' })) {
    const growths: number[] = []
    for (let run = 0; run < RUNS; run++) {
      const words = ['--input-type=module', '--eval', PROGRAM, url, from, to]
      const { grown, size } = JSON.parse((await promisify(execFile)(process.execPath, words)).stdout)
      ok(to ? bytes.equals(await readFile(to)) : size === bytes.length)
      growths.push(grown / MB)
    }
    const over = growths.filter((grown) => grown >= MOST_MB).length
    printLine(
      `${FILE_MB} MB read back ${reader}`,
      `median +${figure(median(growths))} MB`,
      `at most +${figure(Math.max(...growths))} MB`,
      `${over} of ${RUNS} over`,
      verdict(`${MOST_MB} MB`, over === 0),
    )
  }
}
