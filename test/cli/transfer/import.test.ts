import { expect, it } from 'vitest'
import { storedIn } from '../../support/format.js'
import { idAt, times } from '../../support/store.js'
import { lines, useProjects } from './project.js'

const { redis, open } = useProjects()

const USERS = `{
  name: 'users',
  schema: z.object({
    email: z.email().toLowerCase(),
    code: z.string().optional(),
    age: z.int().optional(),
    address: z.object({ city: z.string() }).optional(),
    password: z.string().transform((text) => 'hash:' + text).optional(),
    boss: z.string().optional(),
    team: z.string().optional(),
  }),
  unique: ['email'],
  hidden: ['password'],
  references: { boss: { to: 'users' }, team: { to: 'teams' } },
}`
const TEAMS = `{ name: 'teams', schema: z.object({}) }`
const user = (i, more = {}) => ({ id: idAt(i), email: `u${i}@example.com`, ...more })

it('reads cells by the schema, from a file', async () => {
  const csv = 'Email,code,age,address.city,password\nAda@example.com,007,36,Oslo,pw\n'
  const project = await open([USERS, TEAMS], { 'users.csv': csv })
  expect(await project.run(['import', 'users', 'users.csv'])).toEqual({
    status: 0,
    stdout: 'Imported 1 item into users.\n',
    stderr: '',
  })
  expect(await project.all('users')).toMatchObject([
    { email: 'ada@example.com', code: '007', age: 36, address: { city: 'Oslo' }, password: 'hash:pw' },
  ])
})

const MIXED = [
  'id,email,age,team',
  'a,a@example.com,1,',
  'b,nonsense,old,',
  'c,A@example.com,3,',
  'a,d@example.com,4,',
  'stored,e@example.com,5,',
  'f,stored@example.com,6,',
  'g,g@example.com,7,nobody',
  'h,h@example.com,8,red',
].join('\n')

async function openStocked() {
  const project = await open([USERS, TEAMS])
  await project.users.insert({ id: 'stored', email: 'stored@example.com' })
  await project.teams.insert({ id: 'red' })
  return project
}

it('lists line, column and cause of every bad row, and writes nothing', async () => {
  const project = await openStocked()
  const { status, stdout, stderr } = await project.run(['import', 'users'], MIXED)
  expect(stderr.trim().split('\n').sort()).toEqual([
    expect.stringMatching(/^line 3, column .*age.*: /),
    expect.stringMatching(/^line 3, column .*email.*: Invalid email/),
    expect.stringMatching(/^line 4, column .*email.*: must be unique, and the row on line 2 has the same/),
    expect.stringMatching(/^line 5, column .*id.*: must be unique, and the row on line 2/),
    expect.stringMatching(/^line 6, column .*id.*: is taken .* --upsert/),
    expect.stringMatching(/^line 7, column .*email.*: is taken by the stored item "stored"/),
    expect.stringMatching(/^line 8, column .*team.*: .* import teams first/),
  ])
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/8 rows: 6 bad. Nothing was written.*--skip-bad/),
  ])
  expect(await project.users.count()).toBe(1)
})

it('skips bad rows, or only checks, when asked', { tags: ['slow'] }, async () => {
  const project = await openStocked()
  expect(await project.load('users', MIXED, '--check')).toMatchObject({
    status: 1,
    rows: 8,
    bad: 6,
    inserted: 0,
  })
  expect(await project.load('users', lines([user(1)]), '--check')).toMatchObject({
    status: 0,
    rows: 1,
    inserted: 0,
  })
  expect(await project.users.count()).toBe(1)
  expect(await project.load('users', MIXED, '--skip-bad')).toMatchObject({ status: 0, bad: 6, inserted: 2 })
  expect((await project.all('users')).map(({ id }) => id)).toEqual(['a', 'h', 'stored'])
})

it('writes nothing when only the last of many batches is bad', { tags: ['slow'] }, async () => {
  const project = await open([USERS, TEAMS])
  const rows = [...times(6000, user), user(6000, { email: 'u17@example.com' })]
  expect(await project.load('users', lines(rows))).toMatchObject({
    status: 1,
    problems: [{ line: 6001, message: expect.stringContaining('line 18') }],
  })
  expect(await project.users.count()).toBe(0)
})

it('takes rows that refer to later rows, and finds every row that depends on a bad one', {
  tags: ['slow'],
}, async () => {
  const project = await open([USERS, TEAMS])
  const ring = times(1000, (i) => user(i, { boss: idAt((i + 1) % 1000) }))
  const chain = times(1000, (i) => user(1000 + i, { boss: idAt(1001 + i) }))
  expect(await project.load('users', lines([...ring, ...chain]), '--skip-bad')).toMatchObject({
    inserted: 1000,
    bad: 1000,
  })
  expect(await project.store.check()).toEqual({ ok: true, problems: [] })
  expect(await project.load('users', lines(chain), '--allow-dangling')).toMatchObject({
    status: 0,
    inserted: 1000,
  })
})

it('upserts by id or unique value, and keeps what the input does not have', { tags: ['slow'] }, async () => {
  const project = await open([USERS, TEAMS])
  const stored = await project.users.insertMany(
    times(2, (i) => user(i, { code: 'kept', age: 1, password: 'pw' })),
  )
  const csv = `id,email,age\n${idAt(0)},new@example.com,\n,U1@example.com,2\n,fresh@example.com,3\n`
  expect(await project.load('users', csv, '--upsert')).toMatchObject({ status: 0, inserted: 1, replaced: 2 })
  const { age, ...first } = stored[0]
  const changed = { updated: expect.any(Date), _etag: expect.any(String) }
  expect(await project.users.getMany([idAt(0), idAt(1)])).toStrictEqual([
    { ...first, ...changed, email: 'new@example.com' },
    { ...stored[1], ...changed, age: 2 },
  ])
  expect(await project.store.check()).toEqual({ ok: true, problems: [] })
})

it('keeps the times that rows bring, and gives new items the default ttl', { tags: ['slow'] }, async () => {
  const project = await open([`{ name: 'logs', schema: z.object({}), sortable: ['created'], ttl: 500 }`])
  await project.load('logs', 'id,created\nb,2020-01-01T00:00:00Z\na,2021-01-01T00:00:00Z\n')
  const { items } = await project.logs.find({ sort: 'created' })
  expect(items.map(({ id, created }) => [id, created.getUTCFullYear()])).toEqual([
    ['b', 2020],
    ['a', 2021],
  ])
  expect(Object.keys(await storedIn(redis, project.namespace).deadlines('logs'))).toHaveLength(2)
})

it('reports a schema that throws as a bad row', { tags: ['slow'] }, async () => {
  const project = await open([
    `{ name: 'links', schema: z.object({ url: z.string().transform((text) => new URL(text).host) }) }`,
  ])
  expect(await project.load('links', lines([{ url: 'https://example.com/' }, { url: 'x' }]))).toMatchObject({
    status: 1,
    problems: [{ line: 2, column: null, message: expect.stringContaining('Invalid URL') }],
  })
})

/** The schema runs once in each pass. In the second, which writes, one row waits for a file `go` or an interrupt. */
const RACING = `{
  name: 'seats',
  schema: z.object({ seat: z.int() }).refine(async ({ seat }) => {
    if (seat !== 700 || !process.argv.includes('import') || (globalThis.runs = (globalThis.runs ?? 0) + 1) !== 2) return true
    let interrupted = false
    process.once('SIGINT', () => (interrupted = true))
    console.error('{"paused":true}')
    const { existsSync } = await import('node:fs')
    while (!interrupted && !existsSync('go')) await new Promise((resolve) => setTimeout(resolve, 10))
    return true
  }),
  unique: ['seat'],
}`

it.each([
  [[], 1, 401, /line 701.*taken.*400 items had been written, with every good row up to line 400/s],
  [['--skip-bad'], 0, 1000, /line 701.*taken/],
])(
  'meets a value that was taken after the check, with flags %j',
  { tags: ['slow'] },
  async (flags, status, count, message) => {
    const project = await open([RACING], { 'seats.ndjson': lines(times(1000, (seat) => ({ seat }))) })
    const { output, ended } = project.start([
      '--config',
      'resources.mjs',
      'import',
      'seats',
      'seats.ndjson',
      ...flags,
    ])
    await expect.poll(() => output.stderr).toContain('paused')
    await project.seats.insert({ seat: 700 })
    project.write('go', '')
    expect(await ended).toMatchObject({ status, stderr: expect.stringMatching(message) })
    expect(await project.seats.count()).toBe(count)
  },
)

it('says how far it came when it is interrupted', { tags: ['slow'] }, async () => {
  const project = await open([RACING], { 'seats.ndjson': lines(times(1000, (seat) => ({ seat }))) })
  const { child, output, ended } = project.start([
    '--config',
    'resources.mjs',
    'import',
    'seats',
    'seats.ndjson',
  ])
  await expect.poll(() => output.stderr).toContain('paused')
  child.kill('SIGINT')
  expect(await ended).toMatchObject({
    status: 130,
    stderr: expect.stringMatching(/interrupted; 400 items had been written/),
  })
  expect(await project.seats.count()).toBe(400)
})

it.each([
  [['import', 'user', 'x.csv'], /did you mean "users"/],
  [['import', 'users', 'x.csv'], /there is no file x.csv/],
  [['import', 'users', '.'], /is a directory/],
  [['import', 'users', '--check', '--skip-bad'], /cannot be used with/],
  [['export', 'users', '--filter', '{agee:1}'], /--filter: agee: is not filterable/],
  [['export', 'users', '--format', 'xml'], /ndjson, json, csv/],
])('refuses %j as wrong usage', { tags: ['slow'] }, async (words, message) => {
  const project = await open([USERS, TEAMS])
  expect(await project.run(words)).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(message) })
})
