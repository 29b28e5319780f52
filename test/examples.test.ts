import { exec, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { get as httpGet } from 'node:http'
import { type AddressInfo, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { sign } from 'hono/jwt'
import { Redis } from 'ioredis'
import { openStore } from 'redis-resources'
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { samplePosts, sampleUsers } from '../examples/blog/samples.js'
import { loadPlaces } from '../examples/cities/load.js'
import { readPlaces } from '../examples/cities/places.js'
import { cities } from '../examples/cities/resources.js'
import { useRedis } from './support/server.js'

const redis = useRedis()
let cwd: string

beforeEach(() => {
  cwd = mkdtempSync(join(tmpdir(), 'example-'))
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }))
})

/** Runs an example as its npm script does, but with its data in a scratch directory. */
function launch(name: string, env: Record<string, string> = {}) {
  const child = spawn(process.execPath, [resolve('scripts/run.mjs'), resolve(`examples/${name}/main.ts`)], {
    cwd,
    env: { ...process.env, REDIS_URL: '', JWT_SECRET: '', PORT: '0', ...env },
  })
  let output = ''
  const ready = new Promise<void>((done) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text
        if (output.includes('Ctrl-C stops it.')) done()
      })
    }
  })
  const ended = once(child, 'close').then(([status]) => ({ status, output }))
  const interrupt = (): typeof ended => {
    child.kill('SIGINT')
    return ended
  }
  onTestFinished(async () => void (await interrupt()))
  return { ended, interrupt, greeting: Promise.race([ready, ended]).then(() => output) }
}

async function serve(name: string, env?: Record<string, string>) {
  const { interrupt, greeting } = launch(name, env)
  const output = await greeting
  expect(output).toContain('Ctrl-C stops it.')
  const origin = /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0]
  const get = async (path: string): Promise<unknown> => (await fetch(origin + path)).json()
  return { interrupt, output, origin, get }
}

/** Pastes each printed curl line into a shell, and gives the bodies. */
async function runCurlLines(output: string): Promise<unknown[]> {
  const bodies: unknown[] = []
  for (const line of output.match(/^ {2}curl .*/gm) ?? []) {
    const { stdout } = await promisify(exec)(`${line} --fail --noproxy 127.0.0.1`)
    bodies.push(JSON.parse(stdout.split('\r\n\r\n').at(-1) as string))
  }
  return bodies
}

const ids = (...list: string[]) => list.map((id) => ({ id }))
const names = (...list: string[]) => list.map((name) => ({ name }))

describe('the blog', () => {
  test('prints curl lines that work, more than once', { tags: ['slow'] }, async () => {
    const { output } = await serve('blog')
    const answers = [
      ids('ada', 'bao', 'carmen', 'dev', 'eli'),
      ids('carmen', 'ada'),
      ids('bees', 'hello', 'trains'),
      { user: 'ada', public: false, meta: { title: 'From curl' } },
      { id: 'ada', age: 37 },
      ids('hello'),
      {
        meta: { title: 'Hello, world' },
        user: { name: 'Ada Brandt' },
        comments: [{ body: 'Welcome!', user: { name: 'Bao Tran' } }, { user: null }],
      },
      { post: 'bees', user: 'bao', body: 'Noted.' },
      ids('bees', 'hello'),
    ]
    expect(await runCurlLines(output)).toMatchObject(answers)
    expect(await runCurlLines(output)).toMatchObject(answers)
  })

  test('keeps changes across a restart, and does not bring deleted samples back', {
    tags: ['slow'],
  }, async () => {
    const first = await serve('blog')
    await runCurlLines(first.output)
    for (const { id } of samplePosts) await fetch(`${first.origin}/posts/${id}`, { method: 'DELETE' })
    await first.interrupt()

    const second = await serve('blog')
    expect(await second.get('/users')).toHaveLength(sampleUsers.length)
    expect(await second.get('/posts')).toMatchObject([{ meta: { title: 'From curl' } }])
  })

  test("deletes a user's posts with their comments, and keeps the user's own comments", async () => {
    const { origin, get } = await serve('blog')
    expect((await fetch(`${origin}/users/bao`, { method: 'DELETE' })).status).toBe(204)
    expect(await get('/posts')).toMatchObject(ids('bees', 'bread', 'hello', 'ideas'))
    expect(await get('/comments')).toMatchObject([{ id: 'c1', user: null }, { id: 'c2' }])
  })

  test('prints the address of its docs page', { tags: ['slow'] }, async () => {
    const { output } = await serve('blog')
    expect(await (await fetch(/http\S+\/docs/.exec(output)?.[0] ?? '')).text()).toContain(
      '<title>Blog</title>',
    )
  })

  test('prints the address of its admin page, which answers only under a loopback name', {
    tags: ['slow'],
  }, async () => {
    const { output, origin, get } = await serve('blog')
    const page = await fetch(/http\S+\/admin/.exec(output)?.[0] ?? '')
    expect(await page.text()).toContain('<title>Admin</title>')
    expect(await get('/admin/api/_resources')).toMatchObject(names('users', 'posts', 'comments'))

    async function statusFor(Host: string): Promise<number> {
      const [response] = await once(httpGet(`${origin}/admin/api/users`, { headers: { Host } }), 'response')
      return response.resume().statusCode
    }
    const hosts = ['localhost:8080', '127.0.0.1', '[::1]:1', 'example.com', 'localhost.example.com']
    expect(await Promise.all(hosts.map(statusFor))).toEqual([200, 200, 200, 401, 401])
  })

  test('has ended its Redis by the time Ctrl-C returns', { tags: ['slow'] }, async () => {
    const { output, interrupt } = await serve('blog')
    const client = new Redis(/redis:\/\/[\d.:]+/.exec(output)?.[0] as string)
    const pid = Number(/process_id:(\d+)/.exec(await client.info('server'))?.[1])
    client.disconnect()
    expect(await interrupt()).toEqual({ status: 130, output })
    expect(() => process.kill(pid, 0)).toThrow('ESRCH')
  })

  test('uses the server at REDIS_URL, and leaves it running', { tags: ['slow'] }, async () => {
    const { interrupt } = await serve('blog', { REDIS_URL: redis.url })
    await interrupt()
    expect(await redis.client.keys('{blog}:*')).not.toEqual([])
    expect(existsSync(join(cwd, '.data'))).toBe(false)
  })

  test('says what to do when its port is taken', { tags: ['slow'] }, async () => {
    const other = createServer().listen(0, '127.0.0.1')
    onTestFinished(() => void other.close())
    await once(other, 'listening')
    const { port } = other.address() as AddressInfo
    expect(await launch('blog', { PORT: String(port) }).ended).toEqual({
      status: 1,
      output: expect.stringContaining(`Port ${port} is in use. Set PORT`),
    })
  })

  test('refuses a PORT that is not one', { tags: ['slow'] }, async () => {
    expect(await launch('blog', { PORT: 'eighty' }).ended).toEqual({
      status: 1,
      output: expect.stringContaining('PORT must be a number'),
    })
  })
})

describe('the tenants', { tags: ['slow'] }, () => {
  test('print shell lines that work', async () => {
    const { output } = await serve('tenants')
    const lines = output.match(/^ {2}\S.*/gm) ?? []
    const env = { ...process.env, no_proxy: '127.0.0.1' }
    const { stdout } = await promisify(exec)(lines.join('\necho\n'), { env })
    const bodies = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
    const task = { title: 'Order tea', tenant: expect.stringMatching(/^north-/) }
    expect(bodies).toMatchObject([task, [task], [], [{ email: 'south@example.com' }]])
    expect(stdout).not.toContain('password')
  })

  test('sign with JWT_SECRET, and refuse a short one', async () => {
    const JWT_SECRET = randomBytes(32).toString('hex')
    const { origin } = await serve('tenants', { JWT_SECRET })
    const Authorization = `Bearer ${await sign({ sub: 'a', tenant: 'a' }, JWT_SECRET)}`
    expect((await fetch(`${origin}/tasks`, { headers: { Authorization } })).status).toBe(200)
    expect(await launch('tenants', { JWT_SECRET: 'short' }).ended).toEqual({
      status: 1,
      output: expect.stringContaining('JWT_SECRET must have at least 32 characters'),
    })
  })
})

describe('the cities', { tags: ['slow'] }, () => {
  test('resume an interrupted load, and answer the printed curl lines', { timeout: 600_000 }, async () => {
    const places = readPlaces()
    const head = places.slice(0, 1500)
    const store = await openStore({ redis: redis.url, namespace: 'cities', resources: [cities] })
    onTestFinished(() => store.close())
    expect(await loadPlaces(store.handler('cities'), head, () => {})).toBe(head.length)
    expect(await loadPlaces(store.handler('cities'), head, () => {})).toBe(0)

    const { output, origin, get } = await serve('cities', { REDIS_URL: redis.url })
    expect(output).toContain(`${places.length} places, ${places.length - head.length} of them inserted now`)
    expect(await store.handler('cities').count()).toBe(places.length)
    expect(await runCurlLines(output)).toMatchObject([
      places.toSorted((a, b) => b.population - a.population).slice(0, 3),
      names('Oslo', 'Bergen', 'Trondheim'),
      names('Reykjanesbær', 'Reykjavík'),
      names('Grytviken', 'Stanley', 'Port-aux-Français'),
      { name: 'Oslo', country: 'NO' },
    ])
    expect(output).toContain(`${origin}/admin`)
    expect(await get('/admin/api/cities?filter={"q":"reykjavik"}')).toMatchObject(names('Reykjavík'))
  })
})
