/** The other end of compiler.ts. */
import { workerData } from 'node:worker_threads'
import { createJiti, type TransformOptions } from 'jiti'
import type { Answer, Line } from './compiler.js'

const { port, answered } = workerData as Line
const jiti = createJiti(import.meta.url, { fsCache: false })

function answerTo(options: TransformOptions): Answer {
  try {
    return { code: jiti.transform(options) }
  } catch (failure) {
    return { failure }
  }
}

port.on('message', (options: TransformOptions) => {
  port.postMessage(answerTo(options))
  Atomics.store(answered, 0, 1)
  Atomics.notify(answered, 0)
})
