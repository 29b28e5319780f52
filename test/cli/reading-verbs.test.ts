import { expect, it } from 'vitest'
import { codeOf } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { configText } from './command.js'
import { lines, useProjects } from './transfer/project.js'

const { redis, open } = useProjects()

const CUSTOMERS = `{ name: 'customers', schema: z.object({}) }`
const invoices = (fields, onDelete, options) => `{
  name: 'invoices',
  schema: z.object({ customer: z.string(), n: z.int(), ${fields} }),
  references: { customer: { to: 'customers', onDelete: '${onDelete}' } },
  ${options}
}`
const OLDER = [CUSTOMERS, invoices('', 'cascade', 'changes: { maxLength: 2 }')]
const NEWER = [
  CUSTOMERS,
  invoices(
    `code: z.int(), paid: z.boolean().default(false)`,
    'restrict',
    `unique: ['code'], filterable: ['n']`,
  ),
  `{ name: 'notes', schema: z.object({ key: z.string() }), unique: ['key'] }`,
  `{ name: 'visits', schema: z.object({ n: z.int() }), filterable: ['n'], partitions: 2 }`,
]

const writesSoFar = async () => /rdb_changes_since_last_save:(\d+)/.exec(await redis.client.info())[1]

/** The application's store is closed, so that nothing but the command can change a key. */
async function withConfig(definitions) {
  await redis.client.flushall()
  const project = await open([
    CUSTOMERS,
    invoices('code: z.int()', 'restrict', `unique: ['n'], changes: { maxLength: 100 }`),
  ])
  await project.customers.insert({ id: 'c' })
  await project.invoices.insertMany(times(10, (n) => ({ id: idAt(n), customer: 'c', n, code: n })))
  await project.invoices.insert({ id: 'expired', customer: 'c', n: 99, code: 99 }, { ttl: 0.001 })
  await project.store.close()
  const text = definitions.map((definition) => `defineResource(${definition})`).join(', ')
  project.write('resources.mjs', configText(project.namespace, text))
  const before = await writesSoFar()
  return { ...project, expectUnchanged: async () => expect(await writesSoFar()).toBe(before) }
}

const rowsIn = ({ stdout }) => stdout.split('\n').filter(Boolean).map(JSON.parse)

it('changes no key with an older config, and goes by the stored rules', { tags: ['slow'] }, async () => {
  const { run, load, expectUnchanged } = await withConfig(OLDER)
  expect(rowsIn(await run(['export', 'invoices'])).map(({ code }) => code)).toEqual(times(10, (n) => n))
  expect(await run(['check'])).toEqual({ status: 0, stdout: 'No problems found.\n', stderr: '' })
  expect(await load('invoices', lines([{ customer: 'c', n: 3 }]), '--check')).toMatchObject({
    status: 1,
    problems: [{ column: 'n', message: expect.stringContaining('is taken') }],
  })
  await expectUnchanged()
})

it('exports with a newer config, also by a filter that has no index yet', { tags: ['slow'] }, async () => {
  const { run, expectUnchanged } = await withConfig(NEWER)
  const rows = rowsIn(await run(['export', 'invoices', '--filter', '{n:{$gte:8}}']))
  expect(rows.map(({ n, paid }) => [n, paid])).toEqual([
    [8, undefined],
    [9, undefined],
  ])
  expect(await run(['export', 'visits', '--filter', '{n:1}'])).toEqual({ status: 0, stdout: '', stderr: '' })
  await expectUnchanged()
})

it('checks with a newer config, and says what is not applied', async () => {
  const { run, expectUnchanged } = await withConfig(NEWER)
  const { status, stdout, stderr } = await run(['check'])
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/"00009" does not fit the schema: paid: is missing/),
  ])
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/^invoices: the index on n is not built yet.*"reindex"/),
    expect.stringMatching(/^invoices: the unique rule on code is not built yet/),
    expect.stringMatching(/^invoices: the default of paid is not filled in yet/),
  ])
  await expectUnchanged()
})

it('checks an import by the rules that a newer config adds', { tags: ['slow'] }, async () => {
  const { run, load, expectUnchanged } = await withConfig(NEWER)
  const repeated = { line: 2, message: expect.stringContaining('the row on line 1 has the same') }
  expect(await load('notes', lines([{ key: 'a' }, { key: 'a' }]), '--check')).toMatchObject({
    problems: [repeated],
  })
  const rows = [20, 21].map((n) => ({ customer: 'c', n, code: 50 }))
  const { stdout, stderr } = await run(['import', 'invoices', '--check', '--json'], lines(rows))
  expect(JSON.parse(stdout).problems).toMatchObject([repeated])
  expect(stderr).toContain('the unique rule on code is not built yet')
  await expectUnchanged()
})

it('stops at another number of partitions', { tags: ['slow'] }, async () => {
  const { run, expectUnchanged } = await withConfig([
    `{ name: 'customers', schema: z.object({}), partitions: 2 }`,
  ])
  expect(await run(['export', 'customers'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is stored without partitions'),
  })
  await expectUnchanged()
})

it('keeps restrict for a running application, and warns where a verb that writes loosens it', {
  tags: ['slow'],
}, async () => {
  const app = await open([CUSTOMERS, invoices('', 'restrict', '')])
  await app.customers.insert({ id: 'c' })
  await app.invoices.insert({ customer: 'c', n: 1 })
  app.write('resources.mjs', configText(app.namespace, OLDER.map((text) => `defineResource(${text})`).join()))
  await app.run(['export', 'invoices'])
  expect(await codeOf(app.customers.delete('c'))).toBe('reference_violation')
  expect((await app.run(['reindex'])).stderr).toMatch(
    /^warning: invoices: onDelete .* from restrict to cascade/m,
  )
})
