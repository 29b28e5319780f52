// @module-tag slow
import { expect, it } from 'vitest'
import { adminRouter } from '../../../src/admin/index.js'
import { useProjects } from './project.js'

const { open } = useProjects()
const USERS = `{ name: 'users', unique: ['email'], schema: z.object({
  name: z.string(), email: z.string().toLowerCase(), pin: z.string().transform((pin) => 'h(' + pin + ')'),
}) }`
const LOANS = "{ name: 'loans', schema: z.object({ title: z.string() }) }"

async function exported(format) {
  const project = await open([USERS, LOANS])
  await project.users.insertMany(
    ['ada', 'bob'].map((id, i) => ({ id, name: id, email: `${id}@x`, pin: `${i}` })),
  )
  return { ...project, text: (await project.run(['export', 'users', '--format', format])).stdout }
}

it.each(['csv', 'json', 'ndjson'])('takes what was edited in an export as %s as input', async (format) => {
  const { load, all, text } = await exported(format)
  const [ada, bob] = await all('users')
  expect(await load('users', text.replace('bob@x', 'ADA@x'), '--upsert')).toMatchObject({ status: 1, bad: 1 })
  await load('users', text.replace('bob@x', 'NEW@x').replace('h(1)', 'new'), '--upsert')
  const [same, edited] = await all('users')
  expect([same, edited]).toMatchObject([
    { pin: 'h(0)', updated: ada.updated },
    { email: 'new@x', pin: 'h(new)' },
  ])
  expect(edited.updated > bob.updated).toBe(true)
})

it('does not guess whether a cell was edited once its item has changed', async () => {
  const { load, users, text } = await exported('csv')
  await users.update('ada', { name: 'Ada' })
  await users.update('bob', { pin: '2' })
  expect((await load('users', text, '--upsert')).problems).toEqual([
    { line: 3, column: 'pin', message: expect.stringContaining('export it again') },
  ])
})

it('takes an emptied cell as an edit', async () => {
  const { load, run, notes } = await open([
    "{ name: 'notes', schema: z.object({ text: z.string().optional() }) }",
  ])
  const { updated } = await notes.insert({ id: 'a', text: 'to go' })
  const { stdout } = await run(['export', 'notes', '--format', 'csv'])
  await load('notes', stdout.replace('to go', ''), '--upsert')
  const edited = await notes.get('a')
  expect([edited.text, edited.updated > updated]).toEqual([undefined, true])
})

it.each([
  'format=csv',
  'format=csv&columns=["id","name","email","pin"]',
  'format=ndjson&columns=["id","name","email","pin"]',
])('runs no transform again on the admin export with %s', async (query) => {
  const { store, load, users } = await exported('csv')
  const reply = await adminRouter(store, { authorize: () => true }).request(`/api/_export/users?${query}`)
  const file = Buffer.from(await reply.arrayBuffer())
  const empty = await open([USERS])
  expect(await empty.load('users', file)).toMatchObject({ status: 0, inserted: 2 })
  expect((await empty.all('users')).map(({ pin }) => pin)).toEqual(['h(0)', 'h(1)'])
  await users.update('bob', { pin: '2' })
  expect((await load('users', file, '--upsert')).problems).toMatchObject([{ column: 'pin' }])
})

it('says when a backup seems to be of another resource', async () => {
  const { load, text } = await exported('ndjson')
  expect((await load('loans', text)).problems[0].message).toMatch(
    /has name, email, pin instead.*another resource/,
  )
})
