/** Throughput, unknown outcomes and peak memory as callers multiply. Each row has its own process and server. */
import { ok } from 'node:assert'
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import type { Outcome } from '../callers.js'
import { figure, printLine, verdict } from '../measure.js'
import type { Bench } from '../servers.js'

const PROGRAM = fileURLToPath(new URL('../callers.ts', import.meta.url))
const DURATION_MS = 15_000
const SHARE_OF_PEAK = 0.8

const DEFAULT_TIMEOUT = 5000
/** In the last row the queue is longer than the timeout, so calls must be refused. */
const ROWS = [
  { callers: 100, timeout: DEFAULT_TIMEOUT },
  { callers: 3000, timeout: DEFAULT_TIMEOUT },
  { callers: 20_000, timeout: DEFAULT_TIMEOUT },
  { callers: 20_000, timeout: 2000 },
]

async function measure(bench: Bench, callers: number, timeout: number): Promise<Outcome> {
  const { url } = await bench.redis()
  const args = [...process.execArgv, PROGRAM, url, ...[callers, timeout, DURATION_MS].map(String)]
  const { stdout } = await promisify(execFile)(process.execPath, args).finally(() => bench.stop())
  const outcome = JSON.parse(stdout) as Outcome
  const { acknowledged, unknown, stored } = outcome
  ok(stored >= acknowledged && stored <= acknowledged + unknown, `the outcomes do not add up: ${stdout}`)
  return outcome
}

export async function overload(bench: Bench): Promise<void> {
  const results = []
  for (const row of ROWS) {
    const outcome = await measure(bench, row.callers, row.timeout)
    results.push({ ...row, ...outcome, rate: outcome.acknowledged / outcome.seconds })
  }
  const peak = Math.max(...results.map(({ rate }) => rate))
  for (const { callers, timeout, rate, refused, unknown, peakBytes } of results) {
    console.log(`${callers.toLocaleString('en')} callers, with a timeout of ${timeout / 1000} s`)
    const target = verdict(`${SHARE_OF_PEAK} of the peak`, rate >= SHARE_OF_PEAK * peak)
    printLine('inserts a second', figure(rate), `${figure(rate / peak)} of the peak`, target)
    printLine('refused, and not written', refused.toLocaleString('en'))
    printLine('unknown outcomes', unknown.toLocaleString('en'), verdict('none', unknown === 0))
    printLine('peak memory', `${figure(peakBytes / 1e6)} MB`)
  }
}
