/** A call names the same cause at whichever step of a try its time runs out. */
import { expect, it, onTestFinished, vi } from 'vitest'
import { startProxy } from './proxy.js'
import { clientOf, demote, ownServer } from './servers.js'
import { failureOf, openShop } from './shop.js'
import { stopClock } from './stopped-clock.js'

const TIMEOUT = 60_000
const REFUSED = {
  code: 'unavailable',
  outcomeUnknown: false,
  message: expect.stringContaining('is a read-only replica'),
}

async function setUp(connect) {
  const server = await ownServer()
  const proxy = await startProxy(server.url)
  const { notes } = await openShop(connect(proxy.url), { timeout: TIMEOUT })
  await notes.insert({})
  const clock = stopClock()

  /** Each reply waits for `onReply`. Gives the failure, and the first word of each reply. */
  async function insertWith(onReply) {
    const replies = []
    proxy.onReply = async (chunk, link) => {
      replies.push(String(chunk).split(' ')[0])
      await onReply(replies.at(-1), link)
      link.toClient(chunk)
    }
    return { failure: await failureOf(notes.insert({})), replies }
  }

  return { server, proxy, notes, clock, insertWith }
}

it('is a timeout when the time ends before a lost script is sent again', async () => {
  const { server, proxy, notes, clock, insertWith } = await setUp(clientOf)
  await server.admin.script('FLUSH')
  const { failure, replies } = await insertWith(() => clock.advance(TIMEOUT + 1))
  expect(failure).toMatchObject({ code: 'timeout', outcomeUnknown: false })
  expect(replies).toEqual(['-NOSCRIPT'])
  proxy.heal()
  expect(await notes.count()).toBe(1)
})

it('is the refusal when the time ends before a lost script is sent again after it', async () => {
  const { server, clock, insertWith } = await setUp(clientOf)
  await demote(server)
  const { failure, replies } = await insertWith((reply) =>
    reply === '-READONLY' ? server.admin.script('FLUSH') : clock.advance(TIMEOUT + 1),
  )
  expect(replies).toEqual(['-READONLY', '-NOSCRIPT'])
  expect(failure).toMatchObject(REFUSED)
})

it('is the refusal when the time ends while the store replaces its connection', async () => {
  const { server, proxy, clock, insertWith } = await setUp((url) => url)
  await demote(server)
  // The test also runs the timers, so that the pause before the next try outlasts the old connection.
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  let [old, dialled] = [undefined, false]
  const inserting = insertWith((_, link) => {
    old = link
    proxy.onRequest = (_chunk, other) => {
      dialled = other !== old
    }
  })
  // Each round trip to Redis lets this process handle what its sockets have received.
  while (!old?.silent) await server.admin.ping()
  while (!dialled) {
    await server.admin.ping()
    await vi.advanceTimersByTimeAsync(1)
  }
  clock.advance(TIMEOUT)
  await vi.advanceTimersByTimeAsync(TIMEOUT)
  const { failure, replies } = await inserting
  expect(failure).toMatchObject(REFUSED)
  expect(replies).toEqual(['-READONLY'])
})

it('is the refusal when too little time is left to learn the outcome of another try', async () => {
  const { server, proxy, clock, insertWith } = await setUp(clientOf)
  await demote(server)
  const furtherTry = vi.fn()
  const { failure } = await insertWith(() => {
    clock.advance(TIMEOUT - 80)
    proxy.onRequest = furtherTry
  })
  expect(failure).toMatchObject(REFUSED)
  expect(furtherTry).not.toHaveBeenCalled()
})
