import { describe, expect, it } from 'vitest'
import { storedIn } from '../support/format.js'
import { times } from '../support/store.js'
import { startProxy } from './proxy.js'
import { clientOf, demote, ownServer } from './servers.js'
import { CLIENTS, failureOf, openImpatient, openShop } from './shop.js'

/** Each puts a server in the state that gives the error, and resolves to what ends that state. */
const STATES = {
  READONLY: demote,
  async MASTERDOWN(server) {
    await server.admin.config('SET', 'replica-serve-stale-data', 'no')
    return demote(server)
  },
  async BUSY({ admin, url }) {
    await admin.config('SET', 'busy-reply-threshold', '10')
    const script = failureOf(clientOf(url).eval('while true do end', 0))
    await expect.poll(() => admin.get('probe').catch(String)).toMatch('BUSY')
    return () => Promise.all([admin.script('KILL'), script])
  },
  async LOADING({ admin, url }) {
    await admin.mset(times(3000, (i) => [`filler${i}`, 'x'.repeat(1024)]).flat())
    await admin.config('SET', 'rdbcompression', 'no', 'key-load-delay', '20000')
    const reload = clientOf(url).debug('RELOAD')
    await expect.poll(() => admin.get('probe').catch(String)).toMatch('LOADING')
    return () => Promise.all([admin.config('SET', 'key-load-delay', '0'), reload])
  },
}

async function setUp() {
  const server = await ownServer([
    ...['--enable-debug-command', 'yes'],
    ...['--loading-process-events-interval-bytes', '1024'],
  ])
  return { server, proxy: await startProxy(server.url) }
}

describe.each(CLIENTS)('with %s', (_, connect) => {
  it.each(Object.keys(STATES))('calls wait out %s', async (code) => {
    const { server, proxy } = await setUp()
    const { accounts } = await openShop(connect(proxy.url))
    await accounts.insert({ id: 'a' })
    await accounts.update('a', { $inc: { balance: 1 } })
    const end = await STATES[code](server)
    const write = accounts.update('a', { $inc: { balance: 1 } })
    await expect.poll(() => proxy.errors[code]).toBeGreaterThanOrEqual(2)
    const calls = Promise.all([write, accounts.count()])
    await end()
    expect(await calls).toMatchObject([{ balance: 2 }, 1])
    expect(await accounts.get('a')).toMatchObject({ balance: 2 })
  })

  it('a write gets past NOSCRIPT, also when the connection is then cut', async () => {
    const { server, proxy } = await setUp()
    const { accounts } = await openShop(connect(proxy.url))
    await server.admin.script('FLUSH')
    proxy.errors.NOSCRIPT = 0
    proxy.onReply = (chunk, link) => {
      link.toClient(chunk)
      link.cut()
      proxy.heal()
    }
    await accounts.insert({ id: 'a' })
    expect(proxy.errors.NOSCRIPT).toBeGreaterThan(0)
    expect(await accounts.count()).toBe(1)
  })
})

it('backs off, gives up at the timeout, and does not land the write afterwards', async () => {
  const { server, proxy } = await setUp()
  const { notes } = await openImpatient(proxy.url, 700)
  const end = await demote(server)
  const failure = await failureOf(notes.insert({ id: 'refused' }))
  expect(failure.code).toMatch(/^(unavailable|timeout)$/)
  expect(proxy.errors.READONLY ?? 0).toBeLessThan(30)
  await end()
  await expect.poll(() => notes.replace('later', {}, { upsert: true })).toMatchObject({ id: 'later' })
  // On a stalled machine the time can run out while an attempt is on its way.
  const landed = (await storedIn(server.admin, 'app').ids('notes')).includes('refused')
  expect(Number(landed)).toBeLessThanOrEqual(Number(failure.outcomeUnknown))
})

it('does not try again what will not pass', async () => {
  const { server, proxy } = await setUp()
  const { notes } = await openShop(proxy.url)
  await notes.insert({})
  await server.admin.config('SET', 'maxmemory', '1')
  await expect(notes.insert({})).rejects.toMatchObject({ code: 'out_of_memory' })
  expect(proxy.errors.OOM).toBe(1)
})
