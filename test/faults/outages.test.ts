import { describe, expect, it } from 'vitest'
import { restRouter } from '../../src/rest/index.js'
import { idsOf, times } from '../support/store.js'
import { FAITHFUL, startLedger } from './ledger.js'
import { startProxy } from './proxy.js'
import { ownServer, scratchDirectory } from './servers.js'
import { CLIENTS, failureOf, openImpatient, openShop, SOUND } from './shop.js'

const TIMEOUT = 250
const PASSING = /^(unavailable|timeout)$/

describe.each(CLIENTS)('with %s', (_, connect) => {
  it('calls fail while Redis is down, none lands later, and they work once it is back', {
    tags: ['slow'],
  }, async () => {
    const server = await ownServer([], await scratchDirectory())
    await (await openShop(server.url, { timeout: 10_000 })).store.close()
    const { store, notes } = await openImpatient(connect(server.url), TIMEOUT)
    const router = restRouter(store, { notes: {} }, { onError: () => {} })
    await server.kill()
    // By the time this has failed, the client knows that its connection is gone.
    expect(await failureOf(notes.count())).toMatchObject({ outcomeUnknown: false })

    const post = { method: 'POST', body: '{}', headers: { 'Content-Type': 'application/json' } }
    const [failures, responses] = await Promise.all([
      Promise.all(times(200, () => failureOf(notes.insert({})))),
      Promise.all([router.request('/notes'), router.request('/notes', post)]),
    ])
    for (const failure of failures) {
      expect(failure).toMatchObject({ code: expect.stringMatching(PASSING), outcomeUnknown: false })
    }
    for (const response of responses) {
      expect([503, 504]).toContain(response.status)
      expect(await response.text()).not.toContain(String(server.port))
    }

    await server.start()
    await expect.poll(() => notes.replace('later', {}, { upsert: true })).toMatchObject({ id: 'later' })
    await expect.poll(async () => (await router.request('/notes')).status).toBe(200)
    await expect.poll(async () => idsOf(await notes.find())).toEqual(['later'])
  })

  it('writes under way outlast kill -9 and a restart within their timeout', async () => {
    const server = await ownServer([], await scratchDirectory())
    const shop = await openShop(connect(server.url))
    const ledger = await startLedger(shop)
    await expect.poll(() => ledger.counts.acknowledged).toBeGreaterThan(30)
    await server.kill()
    await server.start()
    await ledger.stop()
    expect(ledger.counts).toMatchObject({ refused: 0, unknown: 0 })
    expect(await ledger.audit(shop)).toEqual(FAITHFUL)
    expect(await shop.store.check()).toEqual(SOUND)
  })

  it('a write whose reply is lost for good says that its outcome is unknown', async () => {
    const server = await ownServer()
    const proxy = await startProxy(server.url)
    const { notes } = await openShop(connect(proxy.url), { timeout: 60_000 })
    await notes.insert({ id: 'first' })
    const controller = new AbortController()
    proxy.onReply = (_chunk, link) => {
      proxy.onRequest = (_request, next) => {
        next.cut()
        controller.abort()
      }
      link.cut()
    }
    const failure = await failureOf(notes.insert({ id: 'a' }, { signal: controller.signal }))
    proxy.heal()
    expect(failure).toMatchObject({ code: 'timeout', outcomeUnknown: true })
    expect(await notes.get('a')).not.toBeNull()
  })

  it('a write that landed is not reported as refused because its second copy met maxmemory', async () => {
    const server = await ownServer()
    const proxy = await startProxy(server.url)
    const { notes } = await openShop(connect(proxy.url))
    await notes.insert({ id: 'first' })
    proxy.onReply = async (_chunk, link) => {
      proxy.heal()
      await server.admin.config('SET', 'maxmemory', '1')
      link.cut()
    }
    const { code, outcomeUnknown } = await failureOf(notes.insert({ id: 'a' }))
    expect(await notes.get('a')).not.toBeNull()
    expect(outcomeUnknown ? 'unknown' : code).toMatch(/^(ok|unknown)$/)
  })
})

it('goes on with a watch across a crash, without a gap or a repeat', async () => {
  const server = await ownServer([], await scratchDirectory())
  const { accounts } = await openShop(server.url)
  const changes = accounts.watch()
  const first = changes.next()
  await accounts.insert({ id: 'a' })
  expect((await first).value.id).toBe('a')
  await server.kill()
  await server.start()
  await accounts.insert({ id: 'b' })
  expect((await changes.next()).value.id).toBe('b')
})
