import { readFileSync } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { beforeEach, expect, it } from 'vitest'
import { createProject } from '../cli/command.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idsOf, times } from '../support/store.js'
import club, { MEMBERS, PHOTO } from './club.js'
import { restoreKeys } from './keyspace.js'

const { redis, open } = useSpaces()
const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url))
const saved = (name) => readFileSync(pathOf(`../fixtures/format-1/${name}`), 'utf8')
const cursors = JSON.parse(saved('cursors.json'))
const [ADA, BOB, CY, DI] = MEMBERS.map(({ id }) => id)
const BACKED_UP = ['members', 'posts', 'visits']

beforeEach(() => redis.client.flushall())

/** Waits for the deletion that was under way when the keys were saved. */
async function openSaved() {
  await restoreKeys(redis.client, saved('keys.ndjson'))
  const built = new Set()
  const onProgress = ({ resource }) => built.add(resource)
  const opened = await open(club.resources, { namespace: club.namespace, onProgress })
  await expect.poll(() => opened.members.get('leaver')).toBeNull()
  return { ...opened, built }
}

async function expectWhole({ members, posts, visits, expectSound }) {
  const stamps = saved('members.ndjson')
    .split('\n')
    .filter((line) => line.startsWith('{"id"'))
    .map(JSON.parse)
  expect((await members.find()).items).toStrictEqual(
    stamps.map(({ created, updated, _etag }, i) => ({
      ...MEMBERS[i],
      created: new Date(created),
      updated: new Date(updated),
      _etag,
    })),
  )
  const photo = await members.files.read(ADA, 'photo')
  expect([photo.contentType, [...(await buffer(photo.stream))]]).toEqual(['image/png', PHOTO])
  expect(idsOf(await posts.find())).toEqual(['first', 'reply'])
  const ids = times(9, (n) => `v${8 - n}`)
  expect(idsOf(await visits.find({ sort: '-n' }))).toEqual(ids)
  expect((await visits.getMany(ids)).map(({ id }) => id)).toEqual(ids)
  await expectSound()
}

it('opens a store in format 1 whole, and finishes only what a crash left undone', async () => {
  const opened = await openSaved()
  await expectWhole(opened)
  expect([...opened.built]).toEqual(['tallies'])
  expect(await opened.tallies.find({ sort: '-n', limit: 1, total: true })).toMatchObject({
    items: [{ n: 209 }],
    total: 210,
  })
})

it('answers from each kind of its indices', async () => {
  const { members, posts } = await openSaved()
  const queries = [
    [{ filter: { email: 'ADA@STRASSE.EXAMPLE' } }, [ADA]],
    [{ filter: { role: 'member', paid: true } }, [CY, DI]],
    [{ filter: { score: { $gt: 0.3 } } }, [ADA]],
    [{ filter: { score: null } }, [BOB, DI]],
    [{ filter: { score: { $exists: false } } }, [DI]],
    [{ filter: { born: new Date('1815-12-10T01:02:03.004Z') } }, [ADA]],
    [{ filter: { serial: { $lt: 0n } } }, [BOB]],
    [{ filter: { 'seat.row': 'A' } }, [ADA, BOB]],
    [{ filter: { tags: '' } }, [ADA]],
    [{ filter: { tags: [] } }, [BOB, DI]],
    [{ filter: { 'phones.kind': null } }, [ADA, CY, DI]],
    [{ filter: { $text: '東京 creme brul' } }, [ADA]],
    [{ sort: 'name' }, [DI, ADA, BOB, CY]],
    [{ sort: 'seen' }, [CY, DI, ADA, BOB]],
    [{ sort: '-serial' }, [ADA, BOB, DI, CY]],
    [{ filter: { role: 'member' }, sort: '-score' }, [CY, DI, BOB]],
    [{ filter: { paid: true }, sort: 'name' }, [DI, ADA, CY]],
  ]
  for (const [query, ids] of queries) {
    const page = await members.find({ ...query, total: true })
    expect([query, idsOf(page), page.total]).toEqual([query, ids, ids.length])
  }
  expect(idsOf(await posts.find({ filter: { readers: DI } }))).toEqual(['first'])
})

it('goes on from the cursors that it gave', async () => {
  const { members } = await openSaved()
  expect(idsOf(await members.find({ sort: '-score,name', after: cursors.page }))).toEqual([DI, BOB])
  const seen = []
  for await (const { type, id } of members.watch({ after: cursors.feed, filter: { paid: false } })) {
    if (seen.push([type, id]) === 9) break
  }
  expect(seen).toEqual([
    ...[BOB, CY, DI].map((id) => ['insert', id]),
    ...[
      ['delete', ADA],
      ['update', BOB],
      ['delete', CY],
      ['delete', DI],
    ],
    ...[
      ['insert', 'leaver'],
      ['delete', 'leaver'],
    ],
  ])
})

it('takes writes under its stored rules, and leaves no key behind', async () => {
  const { members, posts, visits, tallies, expectSound } = await openSaved()
  const { _etag } = await members.get(ADA)
  expect(await codeOf(members.update(CY, { email: 'ada@strasse.example' }))).toBe('conflict')
  expect(await codeOf(members.update(CY, { seat: { row: 'A', number: 2 } }))).toBe('conflict')
  expect(await codeOf(posts.delete('first'))).toBe('reference_violation')
  await members.update(ADA, { $inc: { serial: 1n }, role: 'member', about: 'Tea' }, { ifMatch: _etag })
  await members.insert({ name: 'Eve', email: 'leaver@example.com', paid: true })
  await members.delete(CY)
  await visits.insert({ id: 'expired', n: 1 })
  expect((await posts.find()).items).toMatchObject([{ id: 'first', readers: [DI] }])
  expect([
    await members.count({ role: 'member', paid: true }),
    await members.count({ $text: 'creme' }),
  ]).toEqual([3, 0])
  await expectSound()
  for (const handler of [members, visits, tallies]) await handler.clear({ filter: {} })
  expect((await redis.keys('*')).filter((key) => !/:(catalogue|changes)$/.test(key))).toEqual([])
})

it('restores a backup in format 1, and exports the same again', async () => {
  const { run } = createProject({}, { REDIS_URL: redis.url })
  const config = ['--config', pathOf('club.ts')]
  for (const name of BACKED_UP) {
    const input = saved(`${name}.ndjson`)
    expect(await run(['import', name, ...config], { input })).toMatchObject({ status: 0, stderr: '' })
    expect((await run(['export', name, ...config])).stdout).toBe(input)
  }
  await expectWhole(await open(club.resources, { namespace: club.namespace }))
})
