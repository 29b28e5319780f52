#!/usr/bin/env node
/** The command's entry point. */

import { EXIT } from './exit.js'
import { Reporter } from './output/reporter.js'
import { secretsIn } from './output/secrets.js'
import { flushOutput } from './output/streams.js'
import { runCommand } from './program.js'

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
