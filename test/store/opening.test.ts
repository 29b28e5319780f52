import { connect, createServer } from 'node:net'
import { inspect } from 'node:util'
import { Redis } from 'ioredis'
import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore, ResourceError } from '../../src/index.js'
import { kindOf } from '../support/format.js'
import { useRedis } from '../support/server.js'

const redis = useRedis()
const notes = defineResource({
  name: 'notes',
  schema: z.object({
    text: z.string(),
    done: z.boolean().default(false),
    pinned: z.boolean().default(false),
  }),
  filterable: ['text', 'done', 'pinned'],
  sortable: ['text'],
  unique: ['text'],
})

async function open(options) {
  const store = await openStore({ redis: redis.url, namespace: 'app', resources: [notes], ...options })
  onTestFinished(() => store.close())
  return store
}

async function failureOf(promise) {
  const error = await promise.then(
    () => expect.unreachable('the call succeeded'),
    (reason) => reason,
  )
  expect(error).toBeInstanceOf(ResourceError)
  return error
}

async function listen(onConnection) {
  const server = createServer(onConnection)
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => void server.close())
  return server
}

describe('options', () => {
  it.each([
    [{ namespace: 'a}b' }, 'namespace'],
    [{ namespace: undefined }, 'namespace'],
    [{ resources: notes }, 'resources'],
    [{ resources: [notes, notes] }, 'resources'],
    [{ timeout: 0 }, 'timeout'],
    [{ timeout: '5000' }, 'timeout'],
    [{ timeOut: 10 }, 'timeOut'],
    [{ redis: undefined }, 'redis'],
    [{ redis: 'http://:s3cret@127.0.0.1:1' }, 'redis'],
    [{ redis: 'redis://:s3cret@127.0.0.1:1/x' }, 'redis'],
    [{ redis: 'redis://:s3cret/@127.0.0.1:1' }, 'redis'],
  ])('refuses %j', async (options, path) => {
    const error = await failureOf(open(options))
    expect(error).toMatchObject({ code: 'invalid_definition', issues: { [path]: [expect.any(String)] } })
    expect(inspect(error)).not.toContain('s3cret')
  })

  it('names the nearest resource for an unknown handler', async () => {
    const store = await open({})
    expect(() => store.handler('note')).toThrow('did you mean "notes"')
    expect(() => store.handler(notes)).toThrow("give a resource's name: notes")
  })
})

describe('the server', () => {
  it('is reported when nothing listens, without the password', async () => {
    const server = await listen(() => undefined)
    const { port } = server.address()
    await new Promise((resolve) => server.close(resolve))
    const error = await failureOf(open({ redis: `redis://:s3cret@127.0.0.1:${port}` }))
    expect(error.code).toBe('unavailable')
    expect(error.message).toContain(`127.0.0.1:${port} (ECONNREFUSED)`)
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('s3cret')
  })

  it('is reported when it accepts the connection and stays silent', async () => {
    const { port } = (await listen((socket) => socket.resume())).address()
    const error = await failureOf(open({ redis: `redis://:s3cret@127.0.0.1:${port}`, timeout: 100 }))
    expect(error).toMatchObject({ code: 'unavailable', outcomeUnknown: false })
  })

  it('is refused when it is older than 7.0', async () => {
    const { port } = new URL(redis.url)
    const proxy = await listen((socket) => {
      const upstream = connect(Number(port), '127.0.0.1')
      socket.pipe(upstream)
      upstream.on('data', (data) =>
        socket.write(data.toString().replace(/redis_version:\d/, 'redis_version:6')),
      )
    })
    const error = await failureOf(open({ redis: `redis://127.0.0.1:${proxy.address().port}` }))
    expect(error).toMatchObject({ code: 'unsupported', message: expect.stringContaining('7.0 or later') })
  })

  it('is refused when it lacks the database, instead of using database 0', async () => {
    const error = await failureOf(open({ redis: `${redis.url}/99`, namespace: 'nowhere' }))
    expect(error.message).toMatch(/DB index/)
    expect(await redis.client.keys('{nowhere}*')).toEqual([])
  })

  describe('with a password', () => {
    const locked = useRedis(['--requirepass', 'p@ss/word'])
    const withPassword = (password) => locked.url.replace('//', `//:${encodeURIComponent(password)}@`)

    it('opens with the right one', async () => {
      const store = await open({ redis: withPassword('p@ss/word') })
      expect(await store.handler('notes').count()).toBe(0)
    })

    it('says that it is wrong or missing, and does not repeat it', async () => {
      const wrong = await failureOf(open({ redis: withPassword('s3cret') }))
      expect(wrong.message).toMatch(/refused the user name or password/)
      expect(inspect(wrong, { depth: 9, showHidden: true })).not.toContain('s3cret')
      expect((await failureOf(open({ redis: locked.url }))).message).toMatch(/wants a password/)
    })
  })
})

describe('the stored format', () => {
  it('is set up again when the server was emptied', async () => {
    const handler = (await open({})).handler('notes')
    await handler.insert({ text: 'before' })
    await redis.client.flushall()
    await Promise.all([handler.insert({ text: 'b' }), handler.insert({ text: 'a' })])
    expect((await handler.find({ sort: 'text' })).items.map((note) => note.text)).toEqual(['a', 'b'])
  })
})

describe("the caller's client", () => {
  it.each([{ keyPrefix: 'shop:' }, { lazyConnect: true }, { protocol: 2 }, { stringNumbers: true }])(
    'works with %j, and stays open',
    async (settings) => {
      await redis.client.flushall()
      const client = new Redis(redis.url, settings)
      onTestFinished(() => client.disconnect())
      const store = await open({ redis: client })
      const handler = store.handler('notes')
      const [a] = await handler.insertMany([{ text: 'a' }, { text: 'b', done: true }])
      const changed = await handler.update(a.id, { pinned: true })
      expect(await handler.get(a.id)).toEqual(changed)
      const page = await handler.find({ filter: { done: false, pinned: true }, sort: 'text', total: true })
      expect(page).toEqual({ items: [changed], total: 1, next: null })
      const prefix = `${settings.keyPrefix ?? ''}{app}`
      expect((await redis.client.keys('*')).filter((key) => !key.startsWith(prefix))).toEqual([])
      expect(await handler.clear({ filter: {} })).toBe(2)
      await store.close()
      const [left, ...others] = await redis.client.keys('*')
      expect([left.startsWith(prefix), kindOf(left), others]).toEqual([true, 'definitions', []])
      expect(await client.ping()).toBe('PONG')
    },
  )
})

describe('close', () => {
  it('lets calls under way finish, and refuses later ones', async () => {
    const store = await open({ namespace: 'closing' })
    const handler = store.handler('notes')
    const inserting = handler.insert({ text: 'last' })
    await store.close()
    expect((await inserting).text).toBe('last')
    expect(await failureOf(handler.count())).toMatchObject({ code: 'unavailable', outcomeUnknown: false })
  })
})
