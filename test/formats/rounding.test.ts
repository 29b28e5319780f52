import { expect, it } from 'vitest'
import { z } from 'zod'
import { read } from './reading.js'

const shape = { n: z.number().optional(), more: z.any().optional(), list: z.array(z.number()).optional() }
const ROUNDED = ['9007199254740993', '0.12345678901234567891', '1e400', '1e-400', '-1.00000000000000000001E5']
const EXACT = [0.1 + 0.2, 2 ** 53, 1e21, 5e-324, Number.MAX_VALUE, 12345678901234567000]
const refusalAt = (path) => [expect.stringMatching(`^line \\d, ${path}: .*(would be rounded|is too large)`)]

for (const [kind, tag] of [
  ['input', ''],
  ['an export', ',"_etag":"x","$expires":null'],
]) {
  it.each(ROUNDED)(`refuses %s anywhere in a line of ${kind}`, async (numeral) => {
    const rowOf = (members) => read(shape, `{${members}${tag}}`, { format: 'ndjson' })
    expect(await rowOf(`"n":${numeral}`)).toEqual(refusalAt('n'))
    expect(await rowOf(`"list":[1, ${numeral}]`)).toEqual(refusalAt('list.1'))
    expect(await rowOf(`"more":{"a":[{"b": ${numeral}}]}`)).toEqual(refusalAt('more.a.0.b'))
  })

  it(`keeps exact numbers, and digits in text, in a line of ${kind}`, async () => {
    const item = { list: EXACT, more: `":${ROUNDED}` }
    expect(
      await read(shape, `${JSON.stringify(item).slice(0, -1)}${tag}}`, { format: 'json' }),
    ).toMatchObject([item])
  })
}

for (const [kind, tag] of [
  ['input', ''],
  ['an export', 'x'],
]) {
  it.each(ROUNDED)(`refuses %s in a cell of JSON in ${kind}`, async (numeral) => {
    expect(await read(shape, `more;_etag\n[${numeral}];${tag}\n`)).toEqual(refusalAt('more.0'))
    expect(await read(shape, `list;_etag\n[1,${numeral}];${tag}\n`)).toEqual(refusalAt('list.1'))
  })
}

it('refuses a bare number in the cell of an export that takes any value', async () => {
  expect(await read(shape, 'more;_etag\n9007199254740993;x\n')).toEqual(refusalAt('more'))
})
