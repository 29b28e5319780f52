import { expect, it } from 'vitest'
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

it('says when a backup seems to be of another resource', async () => {
  const { load, text } = await exported('ndjson')
  expect((await load('loans', text)).problems[0].message).toMatch(
    /has name, email, pin instead.*another resource/,
  )
})
