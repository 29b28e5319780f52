// `redis-resources` here is the build in dist/, which is what users run; tsx's own output is slower.
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { aggregates } from './sections/aggregates.js'
import { chores } from './sections/chores.js'
import { cold } from './sections/cold.js'
import { files } from './sections/files.js'
import { growth } from './sections/growth.js'
import { memory } from './sections/memory.js'
import { overload } from './sections/overload.js'
import { queries } from './sections/queries.js'
import { rest } from './sections/rest.js'
import { shapes } from './sections/shapes.js'
import { transfer } from './sections/transfer.js'
import { writes } from './sections/writes.js'
import { Bench } from './servers.js'

const SECTIONS: Record<string, (bench: Bench) => Promise<void>> = {
  queries,
  aggregates,
  writes,
  rest,
  overload,
  shapes,
  memory,
  growth,
  chores,
  transfer,
  files,
  cold,
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { items: { type: 'string', default: '200000' }, only: { type: 'string', default: '' } },
})
const count = Number(values.items)
if (!(count >= 2000 && count % 2000 === 0) || !positionals.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(
    `usage: npm run bench -- [${Object.keys(SECTIONS).join('|')}]... [--items N] [--only pattern]`,
  )
  console.error('N is a multiple of 2,000; the pattern picks queries by name')
  process.exit(2)
}

console.log(
  `${count.toLocaleString('en')} orders; ${cpus().length} x ${cpus()[0]?.model}; Node ${process.version}`,
)
for (const [name, section] of Object.entries(SECTIONS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue
  console.log(`\n== ${name}`)
  const bench = new Bench(count, new RegExp(values.only))
  await section(bench).finally(() => bench.stop())
}
