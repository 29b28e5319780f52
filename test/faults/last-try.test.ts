/** A call names the same cause at whichever step of a try its time runs out. */
import { expect, it } from 'vitest'
import { startProxy } from './proxy.js'
import { clientOf, demote, ownServer } from './servers.js'
import { failureOf, openImpatient } from './shop.js'

const TIMEOUT = 2000
const REFUSED = {
  code: 'unavailable',
  outcomeUnknown: false,
  message: expect.stringContaining('is a read-only replica'),
}

async function setUp(connect) {
  const server = await ownServer()
  const proxy = await startProxy(server.url)
  const { notes } = await openImpatient(connect(proxy.url), TIMEOUT)
  await notes.insert({})
  return { server, proxy, notes }
}

/** Blocks the process, so that a reply can be passed on after the deadline but before its timer fires. */
function stallUntil(time) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time - performance.now())
}

/** Starts an insert, and hands `onReply` each reply with the time at which the insert's is up. */
function insertWith(notes, proxy, onReply) {
  let end = performance.now() + TIMEOUT
  proxy.onRequest = (chunk, link) => {
    proxy.onRequest = (next, same) => same.toServer(next)
    end = performance.now() + TIMEOUT
    link.toServer(chunk)
  }
  proxy.onReply = (chunk, link) => {
    onReply(String(chunk), end)
    link.toClient(chunk)
  }
  return failureOf(notes.insert({}))
}

it('is a timeout when the time ends before a lost script is sent again', async () => {
  const { server, proxy, notes } = await setUp(clientOf)
  await server.admin.script('FLUSH')
  const failure = await insertWith(notes, proxy, (_, end) => stallUntil(end + 1))
  expect(failure).toMatchObject({ code: 'timeout', outcomeUnknown: false })
  proxy.heal()
  expect(await notes.count()).toBe(1)
})

it('is the refusal when the time ends before a lost script is sent again after it', async () => {
  const { server, proxy, notes } = await setUp(clientOf)
  await demote(server)
  const replies = []
  const failure = await insertWith(notes, proxy, (reply, end) => {
    replies.push(reply.split(' ')[0])
    if (reply.startsWith('-READONLY')) server.admin.script('FLUSH')
    if (reply.startsWith('-NOSCRIPT')) stallUntil(end + 1)
  })
  expect([replies[0], replies.at(-1)]).toEqual(['-READONLY', '-NOSCRIPT'])
  expect(failure).toMatchObject(REFUSED)
})

it('is the refusal when the time ends while the store replaces its connection', async () => {
  const { server, proxy, notes } = await setUp((url) => url)
  await demote(server)
  const failure = await insertWith(notes, proxy, () => {
    proxy.onRequest = () => {}
  })
  expect(failure).toMatchObject(REFUSED)
})

it('is the refusal when too little time is left to learn the outcome of another try', async () => {
  const { server, proxy, notes } = await setUp(clientOf)
  await demote(server)
  const failure = await insertWith(notes, proxy, (_, end) => {
    stallUntil(end - 80)
    proxy.onRequest = () => {}
  })
  expect(failure).toMatchObject(REFUSED)
})
