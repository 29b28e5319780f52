/** Runs jiti's compiler in a worker thread, so that its memory is freed once the config has loaded. */
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads'
import type { TransformOptions, TransformResult } from 'jiti'

export interface CompilerChannel {
  readonly port: MessagePort
  /** Becomes 1 when a reply is waiting on the port. */
  readonly answered: Int32Array
}

export type CompilerReply = TransformResult | { readonly failure: unknown }

/** Only a thread that has died takes this long. */
const LONGEST_WAIT_MS = 60_000

let running: (CompilerChannel & { readonly worker: Worker }) | undefined

function start(): NonNullable<typeof running> {
  const { port1, port2 } = new MessageChannel()
  const answered = new Int32Array(new SharedArrayBuffer(4))
  const worker = new Worker(new URL('./compiler-thread.js', import.meta.url), {
    workerData: { port: port2, answered } satisfies CompilerChannel,
    transferList: [port2],
  })
  worker.unref()
  return { worker, port: port1, answered }
}

/** It blocks, as `require` needs. A module that a hook imports later starts the thread again. */
export function compileInThread(options: TransformOptions): TransformResult {
  running ??= start()
  const { port, answered } = running
  Atomics.store(answered, 0, 0)
  port.postMessage(options)
  Atomics.wait(answered, 0, 0, LONGEST_WAIT_MS)
  const answer: CompilerReply | undefined = receiveMessageOnPort(port)?.message
  if (!answer) throw new Error(`the compiler did not finish ${options.filename}`)
  if ('failure' in answer) throw answer.failure
  return answer
}

export async function stopCompiler(): Promise<void> {
  const worker = running?.worker
  running = undefined
  await worker?.terminate()
}
