import { createHash } from 'node:crypto'
import { buffer } from 'node:stream/consumers'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'

export const MB = 1024 * 1024

export const owners = defineResource({ name: 'owners', schema: z.object({ name: z.string().optional() }) })
export const plain = {
  name: 'albums',
  schema: z.object({ title: z.string().optional(), owner: z.string().optional() }),
} as const
export const files = { cover: { maxBytes: 4 * MB }, tape: { maxBytes: 256 * MB } }
export const albums = defineResource({
  ...plain,
  files,
  references: { owner: { to: 'owners', onDelete: 'cascade' } },
})

/** Bytes in which no stretch repeats, so that a misplaced chunk shows. */
export function noise(size, seed = 'a') {
  return createHash('shake256', { outputLength: size }).update(seed).digest()
}

export function digest(bytes) {
  return `${bytes.length} ${createHash('sha1').update(bytes).digest('hex')}`
}

export async function digestOf(file) {
  return digest(await buffer((await file).stream))
}

/** A stream that the test feeds. */
export function pipe() {
  const fed = { cancelled: false }
  fed.stream = new ReadableStream({
    start(controller) {
      fed.send = (bytes) => controller.enqueue(Buffer.from(bytes))
      fed.end = () => controller.close()
      fed.fail = (error) => controller.error(error)
    },
    cancel() {
      fed.cancelled = true
    },
  })
  return fed
}
