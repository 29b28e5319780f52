import { expect, it } from 'vitest'
import { z } from 'zod'
import { jsonValues } from '../../src/transfer/reader/json/records.js'
import { collect } from '../support/store.js'
import { read } from './reading.js'

const shape = { text: z.string(), n: z.number().optional() }

it.each([
  ['double', (text) => text.replaceAll('"', '""')],
  ['backslash', (text) => text.replace(/["\\]/g, '\\$&')],
])('reads a long cell with %s quotes exactly', async (quotes, escaped) => {
  const text = 'a""\\"\\\\😀\n"'.repeat(30_000)
  const rows = await read(shape, `text\n"${escaped(text)}"\n`, { quotes })
  expect(rows.map((row) => row.text === text)).toEqual([true])
})

it('reads a long number beside text that is full of escapes', async () => {
  const item = { text: '\n'.repeat(4_000_000), n: 0.1 + 0.2 }
  const [row] = await read(shape, JSON.stringify(item), { format: 'ndjson' })
  expect([row.text === item.text, row.n]).toEqual([true, item.n])
})

it('cuts the JSON that piles up behind a long value in small batches', async () => {
  const text = `[{"text":"${'a'.repeat(600_000)}"}${',{}'.repeat(200_000)}]`
  async function* pieces() {
    for (let at = 0; at < text.length; at += 32_768) yield text.slice(at, at + 32_768)
  }
  const sizes = (await collect(jsonValues(pieces(), ''))).map(({ length }) => length)
  expect(sizes.reduce((sum, size) => sum + size)).toBe(200_001)
  expect(Math.max(...sizes)).toBeLessThan(25_000)
})
