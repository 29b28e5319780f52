import iconv from 'iconv-lite'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { read } from './reading.js'

const PERSON = { fullName: z.string(), born: z.date(), serial: z.bigint(), nick: z.string().optional() }
const PEOPLE = [
  { fullName: 'Zoë "}],\\', born: new Date('1990-03-14'), serial: 9007199254740993n },
  { fullName: 'Ada', born: new Date('1815-12-10'), serial: 7n },
]
const LINES = [
  '{"fullName":"Zoë \\"}],\\\\","born":"1990-03-14T00:00:00.000Z","serial":9007199254740993}',
  '{"fullName":"Ada","born":"10 December 1815","serial":"7"}',
]
const spread = (line) => line.replace('{', '{\n  ').replaceAll(',"', ',\n  "')

const SAVED = {
  lines: `${LINES.join('\n')}\n`,
  'lines with CRLF, a mark and gaps': `\ufeff${LINES.join('\r\n\r\n')}`,
  'lines in UTF-16': iconv.encode(LINES.join('\n'), 'utf-16'),
  'a list on one line': `[${LINES}]`,
  'a list over many lines': `[\n${LINES.map(spread).join(',\n')}\n]\n`,
  'a list in windows-1252': iconv.encode(`[${LINES}]`, 'windows-1252'),
  'a list in an object': `{\n"people": [${LINES}]}`,
  'objects one after another': LINES.map(spread).join('\n'),
  'keys in another case': `[${LINES}]`.replaceAll('fullName', 'Full Name'),
  'null for an empty cell': `[${LINES}]`.replaceAll('"born"', '"nick":null,"born"'),
}

describe.each([
  [undefined, 65_536],
  ['people.json', 1],
  ['people.jsonl', 3],
])('named %s, in chunks of %i bytes', (name, chunk) => {
  it.each(Object.entries(SAVED))('JSON as %s gives the same items', async (_, content) => {
    expect(await read(PERSON, content, { name, chunk })).toEqual(PEOPLE)
  })
})

it('finds the items in the one line that an API replies with', async () => {
  expect(await read(PERSON, `{"data":[${LINES}]}\n`)).toEqual(PEOPLE)
})

it("keeps JSON's own types, for the schema to judge", async () => {
  const shape = { a: z.string(), n: z.number() }
  expect(await read(shape, '{"id":12345678901234567890,"a":7,"n":"7"}')).toEqual([
    { id: '12345678901234567890', a: 7, n: '7' },
  ])
})

it.each([
  ['{"n":9007199254740993}', /^line 2, n: "9007199254740993" would be rounded/],
  ['{"n":1', /^line 2, : is not valid JSON/],
  ['[1]', /^line 2, : is an array; an item is an object/],
  ['{"m":1}', /^line 2, m: is not in the schema.*--ignore "m"/],
  ['{"n":1,"data":[{"n":2}]}', /^line 2, data: .*if it holds the items/],
  ['{"n":1,"N":2}', /^line 2, n: is given twice/],
  ['{"__proto__":{"n":1}}', /^line 2, __proto__: is not in the schema/],
])('finds the line %s bad, and no other', async (line, message) => {
  expect(await read({ n: z.number() }, `{"n":1}\n${line}\n{"n":3}\n`)).toEqual([
    { n: 1 },
    expect.stringMatching(message),
    { n: 3 },
  ])
})

it.each([
  ['[{"n":1},\n{"n":2}', /^line 2: the JSON is not closed/],
  ['[{"n":1}\n{"n":2}]', /^line 2: lacks a comma/],
  ['{"rows":[{"n":1}],"next":2}', /more keys/],
])('refuses the file %j', async (content, message) => {
  await expect(read({ n: z.number() }, content, { name: 'a.json' })).rejects.toThrow(message)
})

it('renames and ignores keys at any depth', async () => {
  const options = { rename: ['place.town=place.city'], ignore: ['place.zip', 'x'] }
  const shape = { place: z.object({ city: z.string() }) }
  expect(await read(shape, '{"x":1,"place":{"town":"Oslo","zip":1}}', options)).toEqual([
    { place: { city: 'Oslo' } },
  ])
})
