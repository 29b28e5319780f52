/** The command's import and export of five times the items: their rate against `insertMany`, and their memory. */
import { strictEqual } from 'node:assert'
import { execFile } from 'node:child_process'
import { appendFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { openOurs } from '../contenders/ours.js'
import { figure, printLine, verdict } from '../measure.js'
import { BASE, COUNTRIES, orders, STATUSES } from '../orders.js'
import type { Bench } from '../servers.js'

const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const REPORT_MEMORY =
  'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))'
const [LEAST_SHARE, MOST_MB] = [0.7, 200]

const CONFIG = `import { defineResource } from 'redis-resources'
import { z } from 'zod'
const schema = z.object({
  customer: z.string(), status: z.enum(${JSON.stringify(STATUSES)}), country: z.enum(${JSON.stringify(COUNTRIES)}),
  total: z.number(), placed: z.date(), gift: z.boolean(), name: z.string(), note: z.string(),
})
export default { namespace: 'base', resources: [defineResource({ ...${JSON.stringify(BASE)}, name: 'orders', schema })] }
`

async function writeCsv(path: string, count: number): Promise<void> {
  await writeFile(path, 'id,customer,status,country,total,placed,gift,name,note\n')
  for (const batch of orders(count)) {
    const cells = batch.map((order) => Object.values({ ...order, placed: order.placed.toISOString() }))
    await appendFile(path, `${cells.join('\n')}\n`)
  }
}

/** Items a second, without the time that making them takes. */
async function insertRate(bench: Bench, count: number): Promise<number> {
  const server = await bench.redis()
  const { store, handler } = await openOurs(server.url, BASE, [])
  let elapsed = 0
  for (const batch of orders(count)) {
    const start = performance.now()
    await handler.insertMany(batch)
    elapsed += performance.now() - start
  }
  await store.close()
  await server.client.flushall()
  return (1000 * count) / elapsed
}

export async function transfer(bench: Bench): Promise<void> {
  const count = bench.count * 5
  const cwd = await bench.folder()
  await writeFile(join(cwd, 'resources.ts'), CONFIG)
  await writeCsv(join(cwd, 'orders.csv'), count)
  const base = await insertRate(bench, count)
  printLine(`insertMany of ${figure(count)}`, `${figure(base)} a second`)
  const { url, client } = await bench.redis()
  const steps = [
    'import orders orders.csv',
    'export orders -o orders.ndjson',
    'import orders orders.ndjson',
    'export orders -o out.csv',
  ]
  for (const step of steps) {
    if (step.startsWith('import')) await client.flushall()
    const start = performance.now()
    const words = ['--import', REPORT_MEMORY, COMMAND, ...step.split(' '), '--redis', url, '--json']
    const { stdout, stderr } = await promisify(execFile)(process.execPath, words, { cwd })
    const rate = (1000 * count) / (performance.now() - start)
    const { inserted, exported } = JSON.parse(stdout)
    strictEqual(inserted ?? exported, count)
    const megabytes = (Number(stderr) * 1024) / 1e6
    const verdicts = [
      verdict(`${LEAST_SHARE}x`, rate >= LEAST_SHARE * base),
      verdict(`${MOST_MB} MB`, megabytes < MOST_MB),
    ]
    printLine(
      step,
      `${figure(rate)} a second`,
      `${figure(rate / base)}x, ${figure(megabytes)} MB`,
      ...verdicts,
    )
  }
}
