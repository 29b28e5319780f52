// @module-tag slow
import { expect, it } from 'vitest'
import { useProjects } from './project.js'

const { open } = useProjects()

const THINGS = `{ name: 'things', schema: z.object({
  name: z.string(),
  tags: z.array(z.string()).optional(),
  sizes: z.array(z.int()).optional(),
  more: z.any().optional(),
}) }`
const MILLION = 1_000_000
const commas = () => ','.repeat(20 * MILLION)
const list = (element, count) => `[${`${element},`.repeat(count)}${element}]`
const keys = (count) => Array.from({ length: count }, (_, i) => `"k${i}":0`).join()
const TOO_MANY = /more values than any item can hold/
const FOR_THE_HEAP = /too many for this process's heap; raise it/

async function importInSmallHeap(file, content, ...flags) {
  const { start } = await open([THINGS], { [file]: content })
  const words = ['import', 'things', file, '--config', 'resources.mjs', ...flags]
  const { status, stdout, stderr } = await start(words, { nodeArgs: ['--max-old-space-size=256'] }).ended
  return { status, said: (stdout + stderr).slice(0, 2000) }
}

it.each([
  ['a row of commas', 'csv', () => `name\na\n${commas()}\n`, /line 3: this row has over 65536 cells/],
  [
    'a header that ends in commas',
    'csv',
    () => `name${commas()}\na\n`,
    /line 1: this row has over 65536 cells/,
  ],
  ['a header after commas', 'csv', () => `${commas()}name\na\n`, /line 1: no header found/],
  [
    'a header after empty lines',
    'csv',
    () => `${'\n'.repeat(5 * MILLION)}name\na\n`,
    /line 5000001: a header must/,
  ],
  [
    'a header with a name beyond its start',
    'csv',
    () => `name${',  '.repeat(60_000)}tags\n`,
    /line 1: a header must/,
  ],
  [
    'a header with a huge position',
    'csv',
    () => 'name,tags[99999999]\na,b\n',
    /"tags\[99999999\]" is not in the schema/,
  ],
  ['a list cell of separators', 'csv', () => `name,tags\na,${';'.repeat(20 * MILLION)}\n`, TOO_MANY],
  [
    'a list cell as Python prints it',
    'csv',
    () => `name;tags\na;${list("'a'", 3 * MILLION)}\n`,
    FOR_THE_HEAP,
  ],
  ['a cell of JSON', 'csv', () => `name;more\na;${list('{}', 7 * MILLION)}\n`, TOO_MANY],
  [
    'cells that are too many together',
    'csv',
    () => `name;more.a;more.b\na${`;${list('0', 200_000)}`.repeat(2)}\n`,
    FOR_THE_HEAP,
  ],
  [
    'a deep cell of an export',
    'csv',
    () => `name,more,_etag\na,${'['.repeat(50_000)}${']'.repeat(50_000)},x\n`,
    /nested too deeply/,
  ],
  ['a cell of line ends', 'csv', () => `name\n"a${'\n'.repeat(20 * MILLION)}"\n`, /at most 8388608 bytes/],
  ['a cell of quotes', 'csv', () => `name\n"${'""'.repeat(11 * MILLION)}"\n`, /at most 8388608 bytes/],
  ['a line of objects', 'ndjson', () => `{"name":"a","more":${list('{}', 7 * MILLION)}}\n`, TOO_MANY],
  ['a value of objects', 'json', () => `[{"name":"a","more":${list('{}', 2 * MILLION)}}]`, FOR_THE_HEAP],
  [
    'a value of brackets',
    'json',
    () => `[{"name":"a","more":${'['.repeat(10 * MILLION)}${']'.repeat(10 * MILLION)}}]`,
    TOO_MANY,
  ],
  [
    'a deep value',
    'ndjson',
    () => `{"name":"a","more":${'['.repeat(50_000)}${']'.repeat(50_000)}}\n`,
    /nested too deeply/,
  ],
  ['a line of invalid elements', 'ndjson', () => `{"name":"a","sizes":${list('"x"', 300_000)}}\n`, /sizes/],
  ['a line of unknown keys', 'ndjson', () => `{"name":"a",${keys(300_000)}}\n`, /k0.*is not in the schema/],
])('refuses %s, within a heap of 256 MB', async (_, extension, make, cause) => {
  expect(await importInSmallHeap(`in.${extension}`, make())).toEqual({
    status: 1,
    said: expect.stringMatching(cause),
  })
})

it.each([
  ['empty lines between rows', 'csv', () => `name\na${'\n'.repeat(20 * MILLION)}b\n`],
  ['empty lines between objects', 'ndjson', () => `{"name":"a"}${'\n'.repeat(5 * MILLION)}{"name":"b"}\n`],
  ['empty lines inside a value', 'json', () => `[{"name":${'\n'.repeat(20 * MILLION)}"a"},{"name":"b"}]`],
  [
    'empty rows behind a long one',
    'csv',
    () => `name,tags\na,${' '.repeat(9 * MILLION)}\n${',\n'.repeat(2 * MILLION)}b,\n`,
  ],
  [
    'as many objects as the heap allows',
    'ndjson',
    () => `{"name":"a","more":${list('{}', 150_000)}}\n`.repeat(2),
  ],
  ['text that is full of commas', 'ndjson', () => `{"name":"${','.repeat(5 * MILLION)}"}\n`.repeat(2)],
])('imports %s, within a heap of 256 MB', async (_, extension, make) => {
  expect(await importInSmallHeap(`in.${extension}`, make(), '--json')).toEqual({
    status: 0,
    said: expect.stringContaining('"inserted":2'),
  })
})
