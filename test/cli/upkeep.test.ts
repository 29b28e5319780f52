import { expect, it } from 'vitest'
import { storedIn } from '../support/format.js'
import { configText } from './command.js'
import { useProjects } from './transfer/project.js'

const { redis, open } = useProjects()
const notes = (options = '') =>
  `{ name: 'notes', schema: z.object({ text: z.string(), n: z.int() }), ${options} }`

async function withNotes(options) {
  const project = await open([notes(options)])
  await project.notes.insertMany(['a', 'b'].map((id) => ({ id, text: 'same', n: 1 })))
  const redefine = (others) =>
    project.write('resources.mjs', configText(project.namespace, `defineResource(${notes(others)})`))
  const json = async (...words) => JSON.parse((await project.run([...words, '--json'])).stdout)
  return { ...project, redefine, json, stored: storedIn(redis, project.namespace) }
}

it('finds a damaged index, and mends it only when asked', { tags: ['slow'] }, async () => {
  const { run, json, stored, notes } = await withNotes("sortable: ['n']")
  await stored.damage.unindex('notes', 'a')
  expect(await run(['check'])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^notes: missing_entry: .*\n1 problem listed. "check --repair"/),
  })
  expect(await json('check')).toMatchObject({ ok: false, problems: [{ id: 'a', repaired: false }] })
  expect(await run(['check', '--repair'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/all repaired/),
  })
  expect((await notes.find({ sort: 'n' })).items).toHaveLength(2)
})

it('ends with status 1 after a repair that leaves a problem', { tags: ['slow'] }, async () => {
  const { run, stored } = await withNotes()
  await stored.damage.setField('notes', 'a', 'n', 'one')
  expect(await run(['check', '--repair'])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/invalid_item.*Change or delete/s),
  })
})

it('builds what the config adds, and drops what it has lost only with --prune', {
  tags: ['slow'],
}, async () => {
  const { run, json, redefine, stored } = await withNotes("sortable: ['n']")
  const sortIndex = await stored.keys('indexes')
  expect(sortIndex).not.toEqual([])
  const on = (kind, path) => [{ resource: 'notes', kind, paths: [path] }]
  redefine("searchable: ['text']")
  expect(await json('reindex')).toEqual({
    built: on('search', 'text'),
    dropped: [],
    unused: on('index', 'n'),
  })
  expect((await run(['export', 'notes', '--filter', '{$text:"sa"}'])).stdout.match(/"id"/g)).toHaveLength(2)
  expect((await run(['reindex'])).stdout).toMatch(/^notes: kept the index on n.*"reindex --prune"/s)
  expect(await json('reindex', '--prune')).toEqual({ built: [], dropped: on('index', 'n'), unused: [] })
  expect((await stored.keys()).filter((key) => sortIndex.includes(key))).toEqual([])
})

it('names the items that break a new rule', async () => {
  const { run, redefine } = await withNotes()
  redefine("unique: ['text']")
  const { status, stderr } = await run(['reindex', '--json'])
  expect([status, JSON.parse(stderr.trim().split('\n').at(-1))]).toMatchObject([
    1,
    { error: 'conflict', message: expect.stringMatching(/"b"/) },
  ])
})
