import { once } from 'node:events'
import { get, request } from 'node:http'
import { json } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { useRedis } from '../support/server.js'
import { configText, createProject } from './command.js'

const redis = useRedis()
const NOTES =
  "defineResource({ name: 'notes', schema: z.object({ text: z.string() }), changes: { maxLength: 9 } })"
const JSON_TYPE = { 'Content-Type': 'application/json' }

async function projectOf(more = '', env = { REDIS_URL: redis.url }) {
  return createProject({ 'resources.ts': configText(await redis.namespace(), NOTES, more) }, env)
}

async function serve(project, options = {}) {
  const running = project.start(['serve', '--port', '0', '--json'], options)
  await expect.poll(() => running.output.stdout || running.child.exitCode).toMatch(/\n/)
  return { ...running, ...JSON.parse(running.output.stdout) }
}

const post = (url, text) =>
  fetch(`${url}/notes`, { method: 'POST', headers: JSON_TYPE, body: JSON.stringify({ text }) })
const texts = async (url) => (await (await fetch(`${url}/notes`)).json()).map(({ text }) => text)

/** A POST whose body has begun to arrive. */
async function slowPost(url) {
  const sending = request(`${url}/notes`, {
    method: 'POST',
    headers: { ...JSON_TYPE, Expect: '100-continue' },
  })
  await once(sending, 'continue')
  sending.write('{"text":')
  return sending
}

it('serves the API, its docs and the admin page on loopback', async () => {
  const { url, docs, admin, host } = await serve(await projectOf())
  expect(host).toBe('127.0.0.1')
  expect((await post(url, 'hello')).status).toBe(201)
  expect(await texts(url)).toEqual(['hello'])
  for (const page of [url, docs, admin])
    expect((await fetch(page)).headers.get('Content-Type')).toMatch(/^text\/html/)
  expect(await (await fetch(`${admin}/api/notes`)).json()).toMatchObject([{ text: 'hello' }])
  expect(Object.keys((await (await fetch(`${url}/openapi.json`)).json()).paths)).toContain('/notes')
})

it("follows the config's bindings", { tags: ['slow'] }, async () => {
  const { url } = await serve(await projectOf("bindings: { memos: { resource: 'notes', modes: ['list'] } }"))
  const replies = await Promise.all([fetch(`${url}/memos`), fetch(`${url}/memos/a`), fetch(`${url}/notes`)])
  expect(replies.map(({ status }) => status)).toEqual([200, 405, 404])
})

it('refuses bindings that cannot work, and ends', { tags: ['slow'] }, async () => {
  const { status, stderr } = await (await projectOf("bindings: { notes: { modes: ['lsit'] } }")).run([
    'serve',
    '-p',
    '0',
  ])
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: in the config: .*lsit/)])
})

it("answers only to loopback's names, so that no site can point its own at it", {
  tags: ['slow'],
}, async () => {
  const { admin } = await serve(await projectOf())
  const statusFor = async (Host) =>
    (await once(get(admin, { headers: { Host }, agent: false }), 'response'))[0].resume().statusCode
  expect(
    await Promise.all(['localhost:1', '[::1]', 'example.com', '127.0.0.1.example.com'].map(statusFor)),
  ).toEqual([200, 200, 403, 403])
})

it('does not listen beyond loopback without a token', async () => {
  const { status, stderr } = await (await projectOf()).run(['serve', '--host', '0.0.0.0', '--port', '0'])
  expect([status, stderr]).toEqual([2, expect.stringMatching(/needs a token.*REDIS_RESOURCES_TOKEN/)])
})

it('lets into the admin page only those who have the token', { tags: ['slow'] }, async () => {
  const { admin } = await serve(await projectOf(), { env: { REDIS_RESOURCES_TOKEN: 'open:sesame' } })
  const offering = (Authorization) => fetch(`${admin}/api/notes`, { headers: { Authorization } })
  const offers = [
    'Bearer open:sesame',
    `Basic ${btoa('anyone:open:sesame')}`,
    'Bearer open',
    'open:sesame',
    '',
  ]
  const replies = await Promise.all(offers.map(offering))
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 401, 401, 401])
  expect(replies[4].headers.get('WWW-Authenticate')).toMatch(/^Basic /)
})

it('says that its port is taken', { tags: ['slow'] }, async () => {
  const project = await projectOf()
  const { port } = await serve(project)
  expect(await project.run(['serve', '--port', `${port}`])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/the port is in use; give another --port/),
  })
})

it('finishes requests and ends event streams when it is told to stop', { tags: ['slow'] }, async () => {
  const { url, child, output, ended } = await serve(await projectOf())
  const events = await fetch(`${url}/notes`, { headers: { Accept: 'text/event-stream' } })
  const sending = await slowPost(url)
  child.kill('SIGTERM')
  await expect.poll(() => output.stderr).toContain('Finishing 1 request.')
  await events.text()
  await expect(fetch(url)).rejects.toThrow()
  const [response] = await once(sending.end('"late"}'), 'response')
  expect([response.statusCode, await json(response)]).toMatchObject([201, { text: 'late' }])
  expect((await ended).status).toBe(0)
})

it('ends at once at a second signal', { tags: ['slow'] }, async () => {
  const { url, child, output, ended } = await serve(await projectOf())
  const cut = once(await slowPost(url), 'error')
  child.kill('SIGTERM')
  await expect.poll(() => output.stderr).toContain('A second signal')
  child.kill('SIGINT')
  expect([(await ended).status, (await cut)[0].code]).toEqual([130, 'ECONNRESET'])
})

it('keeps its data in .data/ without a URL, where other verbs reach it while it serves', {
  tags: ['slow'],
}, async () => {
  const project = await projectOf('', {})
  const first = await serve(project)
  expect(first.output.stderr).toContain(`an empty Redis in ${project.dir}/.data`)
  await post(first.url, 'posted')
  expect((await project.run(['import', 'notes'], { input: 'text\nimported\n' })).status).toBe(0)
  expect(await texts(first.url)).toEqual(['posted', 'imported'])
  first.child.kill('SIGKILL')
  await first.ended
  const second = await serve(project)
  expect(await texts(second.url)).toEqual(['posted', 'imported'])
  second.child.kill('SIGINT')
  await second.ended
})
