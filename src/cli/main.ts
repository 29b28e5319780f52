#!/usr/bin/env node
import { flush } from './output/streams.js'
import { runProgram } from './program.js'

const status = await runProgram(process.argv.slice(2))
await flush()
// A config may have left a timer or a connection open.
process.exit(status)
