/** A cold start, as of a serverless function: from the start of a process to its first answer. */
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import type { Stages } from '../cold-start.js'
import { figure, median, printLine } from '../measure.js'
import type { Bench } from '../servers.js'

const ROOT = fileURLToPath(new URL('../../', import.meta.url))
const RUNS = 21

const WAYS = [
  { name: 'from node_modules', format: 'esm', packages: 'external', type: 'module' },
  { name: 'from one minified bundle', format: 'cjs', packages: 'bundle', type: 'commonjs' },
] as const

export async function cold(bench: Bench): Promise<void> {
  const { url } = await bench.redis()
  for (const { name, format, packages, type } of WAYS) {
    const { outputFiles } = await build({
      entryPoints: [`${ROOT}bench/cold-start.ts`],
      // So that `redis-resources` is the build, and not the source.
      tsconfigRaw: {},
      platform: 'node',
      format,
      packages,
      bundle: true,
      minify: true,
      write: false,
    })
    const options = { input: outputFiles[0]?.contents, cwd: ROOT, env: { ...process.env, REDIS_URL: url } }
    const start = (): Stages =>
      JSON.parse(String(execFileSync(process.execPath, [`--input-type=${type}`], options)))
    // The first run stores the catalogue and the scripts.
    start()
    const runs = Array.from({ length: RUNS }, start)
    const time = (stage: keyof Stages): string => `${figure(median(runs.map((run) => run[stage])))} ms`
    console.log(name)
    printLine('starting Node and loading', time('loading'))
    printLine('openStore', time('opening'))
    printLine('the first request', time('request'))
  }
}
