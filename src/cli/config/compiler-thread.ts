/** The worker thread of compiler.ts. */
import { workerData } from 'node:worker_threads'
import { createJiti, type TransformOptions } from 'jiti'
import type { CompilerChannel, CompilerReply } from './compiler.js'

const { port, answered } = workerData as CompilerChannel
const jiti = createJiti(import.meta.url, { fsCache: false })

function replyTo(options: TransformOptions): CompilerReply {
  try {
    return { code: jiti.transform(options) }
  } catch (failure) {
    return { failure }
  }
}

port.on('message', (options: TransformOptions) => {
  port.postMessage(replyTo(options))
  Atomics.store(answered, 0, 1)
  Atomics.notify(answered, 0)
})
