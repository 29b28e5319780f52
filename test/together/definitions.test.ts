import { expect, it } from 'vitest'
import { z } from 'zod'
import { codeOf, useSpaces } from '../support/space.js'
import { times } from '../support/store.js'
import { resource } from './forum.js'

const { redis, open } = useSpaces()
const text = z.string()
const words = (letter) => times(6000, (i) => letter + i).join(' ')

it("leaves another process's new feed when an opening fails", async () => {
  const space = await open([resource('notes', { text })])
  await space.notes.insertMany(times(300, (i) => ({ text: `${i % 299}` })))
  let listening = null
  const onProgress = () => {
    listening ??= space.reopen([resource('notes', { text }, { changes: { maxLength: 9 } })])
  }
  expect(
    await codeOf(space.reopen([resource('notes', { text }, { unique: ['text'] })], { onProgress })),
  ).toBe('conflict')
  const changes = (await listening).notes.watch()
  await space.notes.insert({ id: 'a', text: '' })
  expect((await changes.next()).value.id).toBe('a')
})

it('gives no defaults to other resources when a rule on a new default fails', async () => {
  const space = await open([resource('people', {}), resource('notes', {})])
  await space.people.insert({ id: 'a' })
  await space.notes.insertMany([{}, {}])
  const role = text.default('admin')
  const changed = [resource('people', { role }), resource('notes', { role }, { unique: ['role'] })]
  expect(await codeOf(space.reopen(changed))).toBe('conflict')
  expect(await space.stored.fields('people', 'a')).not.toHaveProperty('role')
})

it('lets migrate drop a field that had been added with a default', async () => {
  const space = await open([resource('people', {})])
  const later = await space.reopen([resource('people', { plan: text.default('free') })])
  await later.people.insert({ id: 'a', plan: 'gold' })
  const drop = () => space.people.migrate(({ plan, ...rest }) => rest)
  expect([await drop(), await drop()]).toEqual([1, 0])
  expect(await space.stored.fields('people', 'a')).not.toHaveProperty('plan')
})

it('holds patches and builds to the limit of index entries', async () => {
  const notes = (searchable) => [resource('notes', { a: text, b: text }, { searchable })]
  const [both, one] = [await open(notes(['a', 'b'])), await open(notes(['a']))]
  await both.notes.insert({ id: 'n', a: words('a'), b: '' })
  await expect(both.notes.update('n', { b: words('b') })).rejects.toThrow(/at most 10000 index entries/)
  await one.notes.insert({ id: 'n', a: words('a'), b: words('b') })
  await expect(one.reopen(notes(['a', 'b']))).rejects.toThrow(/item "n".*at most 10000 index entries/)
  await both.expectSound()
  await one.expectSound()
})

it('judges an item with thousands of references by each of them', async () => {
  const references = { members: { to: 'people', onDelete: 'setNull' } }
  const space = await open([
    resource('people', {}),
    resource('teams', { members: z.array(text) }, { references }),
  ])
  const members = times(1000, (i) => `p${i}`)
  await space.people.insertMany(members.map((id) => ({ id })))
  await space.teams.insert({ id: 't', members })
  expect(await codeOf(space.teams.update('t', { members: [...members, 'p'] }))).toBe('reference_violation')
  await space.people.delete('p999')
  expect((await space.teams.get('t')).members).toEqual(members.slice(0, -1))
  await space.expectSound()
})

it('still knows the number of partitions after the server was emptied', async () => {
  const visits = (partitions) => [resource('visits', {}, { partitions })]
  const space = await open(visits(4))
  await redis.client.flushall()
  await space.visits.insert({})
  expect(await codeOf(space.reopen(visits(8)))).toBe('invalid_definition')
  expect(await (await space.reopen(visits(4))).visits.count()).toBe(1)
})

it.each([z.tuple([text, text]), z.union([text, z.array(text)])])(
  'refuses a setNull that would break the schema',
  (to) => {
    const references = { to: { to: 'people', onDelete: 'setNull' } }
    expect(() => resource('notes', { to }, { references })).toThrow(/use z.array for setNull/)
  },
)
