import { spawnSync } from 'node:child_process'
import { expect, inject, it } from 'vitest'
import { read } from '../support/checkout.js'
import { useRedis } from '../support/server.js'
import { configText, createProject } from './command.js'

const redis = useRedis()
const NOTES = "defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })"
const VERBS = ['serve', 'import', 'export', 'check', 'reindex']

it('shows its verbs and version without a config', async () => {
  const { run } = createProject({})
  const help = await run(['--help'])
  expect(help.status).toBe(0)
  for (const verb of VERBS) expect(help.stdout).toMatch(new RegExp(`^  ${verb} `, 'm'))
  expect((await run(['--version'])).stdout.trim()).toBe(JSON.parse(read('package.json')).version)
})

it.each(VERBS)('has help with examples for %s, and no flag that the manual lacks', async (verb) => {
  const { status, stdout } = await createProject({}).run([verb, '--help'])
  const manual = ['command', 'topics/import-export', 'topics/import-formats'].map((page) =>
    read(`docs/${page}.md`),
  )
  expect([status, stdout]).toEqual([0, expect.stringContaining(`Examples:\n  redis-resources ${verb}`)])
  const flags = stdout.match(/--[a-z-]+/g)
  expect(flags.filter((flag) => !manual.join().includes(flag))).toEqual([])
})

it.each([
  [[], /give a verb: serve, import/],
  [['chek'], /unknown command 'chek'.*check/],
  [['check', '--repiar'], /unknown option '--repiar'.*--repair.*"redis-resources check --help"/],
  [['serve', '--port', '70000'], /up to 65535/],
  [['export'], /missing required argument 'resource'/],
  [['export', 'ntoes'], /"ntoes" is not a resource.*"notes"/],
  [['export', 'notes', '-o', 'notes.xlsx'], /name a .csv file/],
  [['export', 'notes', '-o', 'none/notes.csv'], /there is no directory none/],
  [['import', 'notes', 'none.csv'], /there is no file none.csv/],
  [['check', '--config', 'none.ts'], /there is no file .*none.ts/],
  [['check', '--redis', ''], /--redis is empty/],
  [['check', '--redis', 'localhost:6379'], /^--redis .*redis:\/\//],
])('ends %j with status 2 and the remedy', async (words, message) => {
  const { status, stdout, stderr } = await createProject(
    { 'resources.ts': configText('a', NOTES) },
    { REDIS_URL: redis.url },
  ).run([...words, '--json'])
  expect([status, stdout]).toEqual([2, ''])
  expect(JSON.parse(stderr)).toEqual({ error: 'usage', message: expect.stringMatching(message) })
})

it('ends with status 1 when Redis refuses it, and shows no password', { tags: ['slow'] }, async () => {
  const { run } = createProject({ 'resources.ts': configText('a', NOTES) })
  const url = redis.url.replace('//', '//nobody:hunter22@')
  for (const words of [['--redis', url], [`--rdis=${url}`], [url]]) {
    const { status, stderr } = await run(['check', ...words])
    expect([status, stderr]).toEqual([words[0] === '--redis' ? 1 : 2, expect.stringMatching(/^error: /)])
    expect(stderr).not.toContain('hunter22')
  }
})

it('draws a progress bar on a terminal, and none elsewhere', { tags: ['slow'] }, async () => {
  const project = createProject(
    { 'resources.ts': configText('bar', NOTES), 'notes.csv': `text\n${'note\n'.repeat(1000)}` },
    { REDIS_URL: redis.url },
  )
  expect(await project.run(['import', 'notes', 'notes.csv'])).toEqual({
    status: 0,
    stdout: 'Imported 1,000 items into notes.\n',
    stderr: '',
  })
  const line = `"${process.execPath}" "${inject('command')}" import notes notes.csv --redis ${redis.url}`
  const terminal =
    process.platform === 'darwin' ? ['-q', '/dev/null', 'sh', '-c', line] : ['-qec', line, '/dev/null']
  const { stdout } = spawnSync('script', terminal, {
    cwd: project.dir,
    env: { ...process.env, TERM: 'xterm' },
  })
  expect(String(stdout)).toMatch(/Checking [█░]{24} \d+%.*Writing [█░]{24}.*Imported 1,000 items/s)
})
