/** A bundle can hold the function behind `.trim()` and its kin more than once, each time with another source text. */
import { spawnSync } from 'node:child_process'
import { build } from 'esbuild'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { sanitizerAt } from '../../src/schema/sanitizers.js'
import { describeSchema } from '../../src/schema/zod/read.js'
import { ROOT } from '../support/checkout.js'

/** As the minifiers of esbuild, Next.js and Rolldown print them, and then some of the application's own. */
const FUNCTIONS = {
  'Q=>Q.trim()': 'A\u0301',
  '($)=>$.toLowerCase()': ' a\u0301 ',
  'function(e){return e.trim()}': 'A\u0301',
  'e=>e.normalize(t)': ' \u00c1 ',
  'e=>e.normalize(void 0)': ' \u00c1 ',
  'e=>e.normalize(`NFC`)': ' \u00c1 ',
  'e=>e.trim()+"!"': ' A\u0301 ',
  'e=>t.trim()': ' A\u0301 ',
  'e=>e.trimEnd()': ' A\u0301 ',
}

const PROGRAM = `
import { sanitizerAt } from './src/schema/sanitizers.js'
import { describeSchema } from './src/schema/zod/read.js'
const { z } = require('zod')
const tidied = (schema) => sanitizerAt(describeSchema(schema), [])(' A\\u0301 ')
const own = (source) => tidied(z.string().overwrite(new Function('t', 'return ' + source)()))
const sources = ${JSON.stringify(Object.keys(FUNCTIONS))}
console.log(JSON.stringify([tidied(z.string().trim().toLowerCase().normalize()), ...sources.map(own)]))
`

it("tidies a filter's text by any copy of zod in a minified bundle, and by no other function", async () => {
  const { outputFiles } = await build({
    stdin: { contents: PROGRAM, resolveDir: ROOT },
    bundle: true,
    minify: true,
    platform: 'node',
    write: false,
  })
  const { stdout, stderr } = spawnSync(process.execPath, { input: outputFiles[0].text, encoding: 'utf8' })
  expect(stderr).toBe('')
  expect(JSON.parse(stdout)).toEqual(['\u00e1', ...Object.values(FUNCTIONS)])
})

it.each([
  ['input2 => input2.trim()', 'a'],
  ['(text) => text.trim()', ' a '],
])("tells zod's function from the application's by its parameter, unless minified: %s", (source, text) => {
  expect(
    sanitizerAt(describeSchema(z.string().overwrite(new Function(`return ${source}`)())), [])(' a '),
  ).toBe(text)
})
