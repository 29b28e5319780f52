import iconv from 'iconv-lite'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { read } from './reading.js'

const PERSON = {
  fullName: z.string(),
  code: z.string(),
  height: z.number(),
  active: z.boolean(),
  address: z.object({ city: z.string() }).optional(),
}
const PEOPLE = [
  { fullName: 'Zoë Müller', code: '007', height: 1.75, active: true, address: { city: 'Besançon' } },
  { fullName: 'Ada, "the Countess"', code: '1e3', height: 2, active: false },
]
const HEADER = 'fullName,code,height,active,address.city'
const BODY = 'Zoë Müller,007,1.75,true,Besançon\n"Ada, ""the Countess""",1e3,2,false,\n'
const CLEAN = `${HEADER}\n${BODY}`
const EUROPEAN =
  'fullName;code;height;active;address.city\nZoë Müller;007;1,75;WAHR;Besançon\n"Ada, ""the Countess""";1e3;2,00;FALSCH;\n'
const TABS = EUROPEAN.replaceAll(';', '\t')

const SAVED = {
  clean: CLEAN,
  'with a byte-order mark': `\ufeff${CLEAN}`,
  'in UTF-16, with a mark': iconv.encode(TABS, 'utf-16le', { addBOM: true }),
  'in big-endian UTF-16, with a mark': iconv.encode(CLEAN, 'utf-16be', { addBOM: true }),
  'in UTF-16, without a mark': iconv.encode(CLEAN, 'utf-16le'),
  'in big-endian UTF-16, without a mark': iconv.encode(CLEAN, 'utf-16be'),
  'in UTF-32': iconv.encode(CLEAN, 'utf-32le', { addBOM: true }),
  'in windows-1252': iconv.encode(EUROPEAN, 'windows-1252'),
  'with semicolons and decimal commas': EUROPEAN,
  "with Excel's hint of the delimiter": `sep=;\r\n${EUROPEAN}`,
  'with tabs': TABS,
  'with bars': EUROPEAN.replaceAll(';', '|'),
  'with CRLF': CLEAN.replaceAll('\n', '\r\n'),
  'with CR': CLEAN.replaceAll('\n', '\r'),
  'with mixed line ends': CLEAN.replace('\n', '\r\n').replace('çon\n', 'çon\r'),
  'without a last line end': CLEAN.trimEnd(),
  'with Ctrl-Z at its end': `${CLEAN}\x1a`,
  'with headers in capitals': `${HEADER.toUpperCase()}\n${BODY}`,
  'with headers in words': `Full Name,Code ,Height,Active,Address City\n${BODY}`,
  'with headers in snake case': `full_name,code,height,active,address_city\n${BODY}`,
  'with brackets for nesting': `${HEADER.replace('.city', '[city]')}\n${BODY}`,
  'with a title': `Staff list\n\nSaved on 4 March, 2026\n${CLEAN}`,
  'with a title that a sheet has padded': `Staff list,,,,\n,,,,\n${CLEAN}`,
  'with empty rows': `\n${HEADER}\n\n,,,,\n${BODY.replace('\n', '\n \n')},,,,\n\n`,
  'with empty columns at the end': CLEAN.replaceAll('\n', ',,\n'),
  'with an empty column at the start': CLEAN.replace(/^(?=.)/gm, ','),
  'with spaces after the delimiters': EUROPEAN.replaceAll(';', '; '),
  'with yes and no': CLEAN.replace('true', 'Yes').replace('false', 'no'),
  'with codes kept as formulas': CLEAN.replace('007', '"=""007"""'),
}

describe.each([65_536, 1, 3])('in chunks of %i bytes', (chunk) => {
  it.each(Object.entries(SAVED))('a file that is saved %s gives the same items', async (_, content) => {
    expect(await read(PERSON, content, { chunk })).toEqual(PEOPLE)
  })
})

it.each([
  ['windows-1251', 'Москва'],
  ['windows-1250', 'Łódź'],
  ['windows-1250', 'Plzeň Měcholupy'],
  ['windows-1253', 'Αθήνα'],
  ['windows-1254', 'Çağlayan'],
  ['macintosh', 'Besançon'],
  ['cp850', 'München'],
  ['shift_jis', '東京都'],
  ['shift_jis', '東京タワー'],
  ['shift_jis', 'りんごジュース'],
  ['gbk', '北京市'],
])('does not guess %s, and reads %s once it is named', async (encoding, city) => {
  const content = iconv.encode(`city\nOslo\n${city}\n`, encoding)
  await expect(read({ city: z.string() }, content)).rejects.toThrow(/^line 3: .*--encoding/)
  expect(await read({ city: z.string() }, content, { encoding })).toEqual([{ city: 'Oslo' }, { city }])
})

it.each(['東京タワー', 'りんごジュース'])(
  'offers shift_jis for %s, in which a byte is a sign in ASCII',
  async (city) => {
    const content = iconv.encode(`city\n${city}\n`, 'shift_jis')
    await expect(read({ city: z.string() }, content)).rejects.toThrow(
      new RegExp(`"${city.slice(0, 3)}.*" in shift_jis`),
    )
  },
)

it('finds the encoding from a byte far into the file', async () => {
  const content = iconv.encode(`city\n${'Oslo\n'.repeat(30_000)}Tromsø\n`, 'windows-1252')
  expect((await read({ city: z.string() }, content)).at(-1)).toEqual({ city: 'Tromsø' })
})

it.each([
  ['a workbook', Buffer.from('PK\x03\x04rest'), {}, /workbook.*save the sheet as CSV/],
  ['a compressed file', Buffer.from([0x1f, 0x8b, 8, 0]), {}, /compressed/],
  [
    'two encodings',
    Buffer.concat([Buffer.from(CLEAN), Buffer.from(BODY, 'latin1')]),
    {},
    /^line 4: .*one enc/,
  ],
  ['UTF-16 that is cut', iconv.encode(CLEAN, 'utf-16').subarray(0, -1), {}, /is cut/],
  ['an unknown encoding', CLEAN, { encoding: 'klingon' }, /^--encoding does not know/],
  ['no header', BODY, {}, /no header found.*--columns/],
  ['an unknown column', CLEAN.replace('height', 'hieght'), {}, /^line 1: .*"hieght".*"height".*--ignore/],
  [
    'no column to rename',
    CLEAN,
    { rename: ['a=b,code=code'] },
    /^--rename .* names no column.*repeat the flag/,
  ],
  ['a column twice', CLEAN.replace('code', 'Full name'), {}, /#1 and #2 are both "fullName"/],
  ['rows above the header', BODY + CLEAN, {}, /^line 1: .*--header-line/],
  ['a quote left open', `${CLEAN}"Bob,1,1,true,\n`, {}, /^line 4: a quote opens/],
  ['text after a quote', `${CLEAN}"Bob" B,1,1,true,\n`, {}, /^line 4: cell 1 goes on.*--quotes/],
])('refuses a file with %s, and says what to do', async (_, content, options, message) => {
  await expect(read(PERSON, content, options)).rejects.toThrow(message)
})

it.each([
  ['Bob,1,1', /^line 4, : has 3 of the header's 5 cells.*--pad-rows/],
  ['Bob,1,1,75,true,Oslo', /^line 4, : has 6 cells/],
  [HEADER, /^line 4, : repeats the header/],
])('finds the row %s bad, and no other', async (row, message) => {
  expect(await read(PERSON, `${CLEAN}${row}\n`)).toEqual([...PEOPLE, expect.stringMatching(message)])
})

it.each([
  [BODY, { columns: HEADER }],
  [`a,b,c,d,e\n${BODY}`, { columns: HEADER, headerLine: '1' }],
  [BODY + CLEAN, { headerLine: '3' }],
  [CLEAN.replace('code', 'Staff no.'), { rename: ['staff no=code'] }],
  [CLEAN.replace('code', ''), { rename: ['#2=code'] }],
  [CLEAN.replaceAll('\n', ',note\n'), { ignore: ['Note'] }],
  [EUROPEAN.replaceAll(';', '~'), { delimiter: '~' }],
  [CLEAN.replace('""the Countess""', '\\"the Countess\\"'), { quotes: 'backslash' }],
  [TABS.replace('"Ada, ""the Countess"""', 'Ada, "the Countess"'), { quotes: 'none' }],
  [CLEAN.replace('false,', 'false'), { padRows: true }],
  [CLEAN.replace('false,', 'false,N/A'), { null: ['N/A'] }],
])('reads %j with %j', async (content, options) => {
  expect(await read(PERSON, content, options)).toEqual(PEOPLE)
})

it('counts lines as an editor does, with line ends inside cells', async () => {
  const rows = await read({ a: z.string(), n: z.int() }, 'Title\r\na,n\r\n"x\r\ny\nz",1\r\n\r\nw,many\r\n')
  expect(rows).toEqual([
    { a: 'x\r\ny\nz', n: 1 },
    expect.stringMatching(/^line 7, n: "many" is not a number/),
  ])
})

it.each(['', '\n\n', '\ufeff', `${HEADER}\n`])('finds no rows in %j', async (content) => {
  expect(await read(PERSON, content)).toEqual([])
})

it('fills lists, records and the options of a union from columns', async () => {
  const shape = {
    phones: z.array(z.object({ kind: z.string(), ext: z.int().optional() })),
    scores: z.record(z.string(), z.number()),
    pay: z.discriminatedUnion('by', [
      z.object({ by: z.literal('card'), last4: z.string() }),
      z.object({ by: z.literal('cash') }),
    ]),
  }
  const header = 'phones[0].kind,phones[0].ext,phones.1.kind,scores.Art,pay.by,pay.last4'
  expect(await read(shape, `${header}\nwork,12,home,5,card,0042\n,,,,cash,\n,,,,cash,0042\n`)).toEqual([
    {
      phones: [{ kind: 'work', ext: 12 }, { kind: 'home' }],
      scores: { Art: 5 },
      pay: { by: 'card', last4: '0042' },
    },
    { phones: [], scores: {}, pay: { by: 'cash' } },
    expect.stringMatching(/^line 4, pay.last4: does not go with/),
  ])
})

it('reads an empty cell as the first that the field admits of absent, null and empty', async () => {
  const shape = {
    a: z.int(),
    b: z.string().nullish(),
    c: z.string().nullable(),
    d: z.string(),
    e: z.int().default(1),
  }
  expect(await read(shape, 'a,b,c,d,e\n1,,,,\n')).toEqual([{ a: 1, c: null, d: '' }])
})
