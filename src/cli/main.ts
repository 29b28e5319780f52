#!/usr/bin/env node
/** The command's entry point. */

import { EXIT } from './exit.js'
import { Reporter, secretsIn } from './output/reporter.js'
import { runCommand } from './program.js'

let outputError: Error | undefined

// A closed pipe is not a failure. A running verb learns of it through its signal.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') outputError ??= error
})
process.stderr.on('error', () => {})

/** Waits until all that was written has left the process. Returns the error of standard output, if it had one. */
async function flushOutput(): Promise<Error | undefined> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', () => setImmediate(resolve)))
  }
  return outputError
}

const words = process.argv.slice(2)
// `--json` is looked for before parsing, so that a failure to parse is JSON too.
const reporter = new Reporter(words.includes('--json'), secretsIn([...words, process.env.REDIS_URL ?? '']))

const warned = new Set<string>()
process.removeAllListeners('warning').on('warning', ({ message }) => {
  if (!warned.has(message)) reporter.message(`warning: ${message}`)
  warned.add(message)
})

let status = await runCommand(words, reporter)
const unwritten = await flushOutput()
if (unwritten && status === EXIT.ok) {
  status = reporter.failure(unwritten)
  await flushOutput()
}
// A config may have left a timer or a connection open.
process.exit(status)
