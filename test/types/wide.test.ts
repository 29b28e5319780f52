// @module-tag slow
import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { typeCheck } from '../support/compiler.js'

const WIDE = readFileSync(new URL('wide.ts', import.meta.url), 'utf8')
const START = `import { restRouter } from 'redis-resources/rest'
import { store } from './wide.js'
const orders = store.handler('orders')
`

it('checks four resources of 60 fields with less work than the library itself takes', () => {
  const calls = ['orders', 'quotes', 'invoices', 'returns'].map(
    (name) => `{
      const handler = store.handler('${name}')
      const { items } = await handler.find({ filter: { 'lines.sku': 'a' }, sort: '-day0,email', fields: ['tax.amount'] })
      await handler.update('a', { $inc: { count3: items[0]?.tax?.amount }, $unset: ['place1.geo'] })
      await handler.aggregate({ groupBy: 'status', fields: ['total.amount'] })
      restRouter(store, { ${name}: { scope: () => ({ channel: 'web' as const }) } })
    }`,
  )
  const workFor = (modules) => {
    const printed = typeCheck(modules, '--extendedDiagnostics', '--singleThreaded')
    expect(printed).not.toContain('error')
    return Number(/Instantiations: +(\d+)/.exec(printed)[1])
  }
  const library = workFor({ 'use.ts': "import 'redis-resources'\nimport 'redis-resources/rest'" })
  const all = workFor({ 'wide.ts': WIDE, 'use.ts': START + calls.join('\n') })
  expect(all - library).toBeLessThan(library)
})

/** The compiler must point at the caret, and say this. */
const MISTAKES = [
  ["orders.find({ filter: { ^text5: 'a' } })", /'text5' does not exist in type 'Filter</],
  [
    "orders.find({ filter: { count0: { ^$gte: 'a' } } })",
    /^Type 'string' is not assignable to type 'number'/,
  ],
  ["orders.find({ sort: [^'-wieght'] })", /Did you mean '"-weight"'/],
  ["orders.find({ fields: [^'txet5'] })", /Did you mean '"text5"'/],
  ['orders.find({ ^limt: 5 })', /Did you mean to write 'limit'/],
  ["orders.insert(^{ number: 'a' })", /is missing the following properties.*: email, channel/],
  ["store.handler(^'odrers')", /'"invoices" \| "orders" \| "quotes" \| "returns"'/],
  [
    "restRouter(store, { orders: { modes: [^'lsit'] } })",
    /^Type '"lsit"' is not assignable to type '"clear"/,
  ],
]

it('points at a mistake, and names it in one line', () => {
  const use = START + MISTAKES.map(([code]) => code.replace('^', '')).join('\n')
  const lines = typeCheck({ 'wide.ts': WIDE, 'use.ts': use }).trim().split('\n')
  expect(lines.map((line) => line.split(/: error TS\d+: /))).toEqual(
    MISTAKES.map(([code, message], i) => [
      `use.ts(${i + 4},${code.indexOf('^') + 1})`,
      expect.stringMatching(message),
    ]),
  )
})
