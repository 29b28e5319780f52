import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { digest, digestOf, noise } from '../../files/albums.js'
import { storedIn } from '../../support/format.js'
import { idAt, load, times } from '../../support/store.js'
import { useProjects } from './project.js'

const { redis, open } = useProjects()

const things = (options = '', fields = '') => `{
  name: 'things',
  schema: z.looseObject({
    name: z.string(),
    size: z.number().nullish(),
    serial: z.bigint().optional(),
    secret: z.string().transform((text) => 'hash:' + text).optional(),
    due: z.iso.datetime().transform((text) => new Date(text)).optional(),
    visits: z.array(z.object({ at: z.date() })).default([]),
    either: z.union([z.date(), z.string()]).optional(),
    extra: z.any().optional(),
    ${fields}
  }),
  filterable: ['size'],
  sortable: ['updated'],
  hidden: ['secret'],
  files: { photo: { maxBytes: 1e6 }, empty: { maxBytes: 1 } },
  ${options}
}`

const DAY = '2026-03-04T05:06:07.089Z'
const PLAIN = [
  { id: 'a:{b}\n', name: '=1+1', size: 0.30000000000000004, serial: -(10n ** 30n), secret: 'pw', due: DAY },
  { id: '007', name: '', size: null, visits: [{ at: new Date(DAY) }] },
  { id: 'é', name: 'null\r\n"\'\0😀', size: 2 ** 53 - 1, extra: { deep: [1, null] }, undeclared: 'loose' },
]
const ODD = [
  {
    id: 'date',
    name: 'x',
    either: new Date(DAY),
    size: -0,
    extra: { $date: 'text', at: new Date(0), n: 1n },
  },
  { id: 'text', name: 'x', either: DAY, extra: DAY, $expires: 'mine', $$tagged: [], $file: 'mine' },
]

async function stocked(items = [...PLAIN, ...ODD], options = '') {
  const project = await open([things(options)])
  for (const item of items) await project.things.insert(item)
  await project.things.update('007', {}, { ttl: 5000 })
  await project.things.files.write('007', 'photo', noise(700_000), { contentType: 'image/png' })
  await project.things.files.write('007', 'empty', new Uint8Array())
  const exported = async (...flags) => (await project.run(['export', 'things', ...flags])).stdout
  return { ...project, exported }
}

const deadlines = ({ namespace }) => storedIn(redis, namespace).deadlines('things')

it.each([
  ['', 'ttl: 60'],
  ['partitions: 3', 'partitions: 2'],
])('restores items, times, tags, deadlines and files exactly, from { %s } into { %s }', async (from, to) => {
  const [source, target] = [await stocked(undefined, from), await open([things(to)])]
  expect(await target.load('things', await source.exported())).toMatchObject({
    status: 0,
    inserted: 5,
    files: 2,
  })
  expect(await target.all('things')).toStrictEqual(await source.all('things'))
  expect(await deadlines(target)).toEqual(await deadlines(source))
  const photo = await target.things.files.read('007', 'photo')
  expect([photo.contentType, await digestOf(photo)]).toEqual(['image/png', digest(noise(700_000))])
  expect((await target.things.files.read('007', 'empty')).size).toBe(0)
  expect(await target.store.check()).toEqual({ ok: true, problems: [] })
})

it.each([
  ['json', [...PLAIN, ...ODD]],
  ['csv', PLAIN],
])('reads back its own %s without running a transform twice', { tags: ['slow'] }, async (format, items) => {
  const [source, target] = [await stocked(items), await open([things()])]
  expect(await target.load('things', await source.exported('--format', format))).toMatchObject({
    status: 0,
    problems: [],
  })
  expect(await target.all('things')).toStrictEqual(await source.all('things'))
})

it('restores over changed items with --upsert, under new tags', { tags: ['slow'] }, async () => {
  const project = await stocked()
  const [backup, before, due] = [
    await project.exported(),
    await project.all('things'),
    await deadlines(project),
  ]
  await project.things.update('é', { secret: 'since', size: 1 }, { ttl: 100 })
  await project.things.update('007', {}, { ttl: null })
  expect(await project.load('things', backup)).toMatchObject({ status: 1, bad: 5 })
  expect(await project.load('things', backup, '--upsert')).toMatchObject({ status: 0, replaced: 5 })
  const fresh = ({ _etag }) => expect.not.stringMatching(_etag)
  expect(await project.all('things')).toStrictEqual(before.map((item) => ({ ...item, _etag: fresh(item) })))
  expect(await deadlines(project)).toEqual(due)
  expect(await project.store.check()).toEqual({ ok: true, problems: [] })
})

it('leaves out an item whose deadline has passed, with its files', { tags: ['slow'] }, async () => {
  const [source, target] = [await stocked(), await open([things()])]
  const aged = (await source.exported()).replace(/"\$expires":"20\d\d/, '"$expires":"2001')
  expect(await target.load('things', aged)).toMatchObject({ status: 0, inserted: 4, expired: 1, files: 0 })
})

it('refuses a backup that is cut short in a file', { tags: ['slow'] }, async () => {
  const [source, target] = [await stocked(), await open([things()])]
  const cut = (await source.exported()).split('\n').filter((line, i) => !line.includes('"$bytes"') || i < 4)
  expect(await target.load('things', cut.join('\n'))).toMatchObject({
    status: 1,
    problems: [{ message: expect.stringMatching(/"photo" should have 700000 bytes/) }],
  })
  expect(await target.things.count()).toBe(0)
})

it('refuses, before it writes, a file whose media type the store would refuse', {
  tags: ['slow'],
}, async () => {
  const [source, target] = [await stocked(), await open([things()])]
  const damaged = (await source.exported()).replace(/"contentType":"[^"]*"/, '"contentType":"no type"')
  expect(await target.load('things', damaged)).toMatchObject({
    status: 1,
    problems: [{ message: expect.stringContaining('has no valid contentType') }],
  })
  expect(await target.things.count()).toBe(0)
})

it('says that it leaves out files which the config no longer declares', { tags: ['slow'] }, async () => {
  const bare = await open([`{ name: 'things', schema: z.object({}) }`], {}, (await stocked()).namespace)
  const { status, stdout, stderr } = await bare.run(['export', 'things'])
  expect([status, stdout.includes('"$file"')]).toEqual([0, false])
  expect(stderr).toMatch(/^warning: the files named "photo" are left out/m)
})

it('carries fields that the schema has lost, and items that no longer fit it when allowed', {
  tags: ['slow'],
}, async () => {
  const old = await open([`{ name: 'notes', schema: z.object({ text: z.string(), gone: z.date() }) }`])
  const item = await old.notes.insert({ text: 'too long', gone: new Date(DAY) })
  const strict = `{ name: 'notes', schema: z.object({ text: z.string().max(3) }) }`
  const backup = (await (await open([strict], {}, old.namespace)).run(['export', 'notes'])).stdout
  const target = await open([strict])
  expect((await target.load('notes', backup)).problems).toMatchObject([
    { message: expect.stringContaining('--allow-misfits') },
  ])
  await target.load('notes', backup, '--allow-misfits')
  const reverted = await open(
    [`{ name: 'notes', schema: z.object({ text: z.string(), gone: z.date() }) }`],
    {},
    target.namespace,
  )
  expect(await reverted.all('notes')).toEqual([item])
})

it('exports what a filter matches, to a file that only its owner reads', { tags: ['slow'] }, async () => {
  const project = await stocked()
  const { stdout } = await project.run([
    'export',
    'things',
    '--filter',
    '{size:{$gt:1}}',
    '-o',
    'big.json',
    '--json',
  ])
  expect(JSON.parse(stdout)).toEqual({ resource: 'things', format: 'json', exported: 1 })
  const path = join(project.dir, 'big.json')
  expect(JSON.parse(readFileSync(path, 'utf8'))).toMatchObject([{ id: 'é' }])
  expect(statSync(path).mode & 0o777).toBe(0o600)
  expect(JSON.parse(await project.exported('--filter', '{size:-1}', '--format', 'json'))).toEqual([])
})

it('keeps the earlier backup when an export fails', { tags: ['slow'] }, async () => {
  const project = await stocked()
  project.write('backup.ndjson', 'earlier')
  await storedIn(redis, project.namespace).damage.makeUnreadable('things', 'text', 'name')
  expect((await project.run(['export', 'things', '-o', 'backup.ndjson'])).status).toBe(1)
  expect(readFileSync(join(project.dir, 'backup.ndjson'), 'utf8')).toBe('earlier')
  expect(readdirSync(project.dir).filter((name) => name.includes('partial'))).toEqual([])
})

it('ends quietly when its reader has gone', { tags: ['slow'] }, async () => {
  const project = await open([`{ name: 'rows', schema: z.object({ text: z.string() }) }`])
  await load(
    project.rows,
    times(5000, (i) => ({ id: idAt(i), text: 'x'.repeat(200) })),
  )
  const { child, ended } = project.start(['--config', 'resources.mjs', 'export', 'rows'])
  child.stdout.once('data', () => child.stdout.destroy())
  expect((await ended).stderr).toBe('')
})
