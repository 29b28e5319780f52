import { text as textOf } from 'node:stream/consumers'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { itemLine, itemOfLine } from '../../src/transfer/formats/backup.js'
import { csvColumnsOf } from '../../src/transfer/formats/columns.js'
import { csvOf } from '../../src/transfer/formats/text.js'
import { modelOf, rowsOf } from './reading.js'

const model = modelOf({
  text: z.string(),
  maybe: z.string().nullish(),
  number: z.number().nullable(),
  big: z.bigint().optional(),
  when: z.date().optional(),
  flag: z.boolean(),
  either: z.union([z.string(), z.number(), z.boolean()]),
  tags: z.array(z.string()),
  inner: z.object({ a: z.string().optional(), b: z.int().optional() }).nullish(),
  scores: z.record(z.string(), z.date()),
})

const AWKWARD = [
  '',
  ' ',
  'null',
  'NULL',
  "'",
  '"',
  ',',
  ';',
  '\t',
  '\r',
  '\n',
  '=',
  '-',
  '007',
  '1,5',
  'true',
  '{}',
]
const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 3 }),
  fc.string({ unit: 'binary', maxLength: 5 }),
  fc.constantFrom('1.23E+15', '="007"', 'sep=;'),
)
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((value) => !Object.is(value, -0))
const date = fc.date({ noInvalidDate: true })
const plain = { noNullPrototype: true }
const item = fc.record(
  {
    id: text.filter(Boolean),
    text,
    maybe: fc.option(text),
    number: fc.option(fc.oneof(number, fc.constantFrom(1.234, 1e21))),
    big: fc.bigInt(),
    when: date,
    flag: fc.boolean(),
    either: fc.oneof(text, number, fc.boolean()),
    tags: fc.array(text, { maxLength: 2 }),
    inner: fc.option(fc.record({ a: text, b: fc.maxSafeInteger() }, { ...plain, requiredKeys: [] })),
    scores: fc.dictionary(fc.constantFrom('a', 'b.c', ''), date, plain),
    created: fc.constant(new Date(0)),
    updated: date,
  },
  {
    ...plain,
    requiredKeys: ['id', 'text', 'number', 'flag', 'either', 'tags', 'scores', 'created', 'updated'],
  },
)
const items = fc.array(item, { minLength: 1, maxLength: 4 })
const RUNS = { seed: 8, numRuns: 400 }

/** As `import` takes a row: one with a tag is the schema's output, whose dates are still text. */
async function readBack(content, chunk) {
  const rows = await rowsOf(model, content, { chunk })
  return rows.map(({ data, problems }) => problems ?? (data._etag ? itemOfLine(model, data) : data))
}

it.each([
  ['the admin page', {}],
  ['the command', { _etag: 'tag' }],
])('reads back any items from the CSV of %s', async (_, tag) => {
  const columns = [...csvColumnsOf(model), ...csvColumnsOf(model, { paths: Object.keys(tag) })]
  await fc.assert(
    fc.asyncProperty(items, fc.integer({ min: 20, max: 200 }), async (some, chunk) => {
      const stored = some.map((one) => ({ ...one, ...tag }))
      expect(await readBack(await textOf(csvOf(stored, columns)), chunk)).toEqual(stored)
    }),
    RUNS,
  )
})

it('reads back any items from a backup', async () => {
  await fc.assert(
    fc.asyncProperty(items, fc.integer({ min: 20, max: 200 }), async (some, chunk) => {
      const stored = some.map((one) => ({ ...one, _etag: 'tag' }))
      const lines = stored.map((one) => `${itemLine(model, one)}\n`)
      expect(await readBack(lines.join(''), chunk)).toEqual(stored)
    }),
    RUNS,
  )
})
