import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { startProxy } from '../faults/proxy.js'
import { clientOf, ownServer, replicated } from '../faults/servers.js'
import { stopClock } from '../faults/stopped-clock.js'
import { REQUESTS } from '../support/format.js'
import { codeOf, useSpaces } from '../support/space.js'

const { redis, open } = useSpaces()
const users = defineResource({ name: 'users', schema: z.object({}) })
const docs = defineResource({
  name: 'docs',
  schema: z.object({ seen: z.int(), n: z.int(), owner: z.string().nullable() }),
  references: { owner: { to: 'users', onDelete: 'setNull' } },
})

/** More script calls than a patch needs if nothing is in its way. */
const HELD_UP = 4

/**
 * The store `near` patches an item before each request of the others reaches Redis, so they lose every race for it
 * unless they hold `near` up. Each of their requests takes `latency` milliseconds by a clock that nothing else moves.
 */
async function openBusy(latency) {
  const client = clientOf(redis.url)
  const near = await open([users, docs], { redis: client })
  await near.users.insert({ id: 'ada' })
  await near.docs.insert({ id: 'hot', seen: 0, n: 0, owner: 'ada' })
  const proxy = await startProxy(redis.url)
  const reopen = (changed = {}) =>
    near.reopen([users, defineResource({ ...docs, ...changed })], { redis: proxy.url })
  const far = await reopen()

  let [seen, patching] = [0, undefined]
  const evalsha = client.evalsha.bind(client)
  /** Resolves once the patch has landed or is held up. */
  const patch = () =>
    new Promise((resolve) => {
      let calls = 0
      client.evalsha = (...args) => {
        if (++calls === HELD_UP) resolve()
        return evalsha(...args)
      }
      patching = near.docs.update('hot', { seen: ++seen }).then(() => {
        patching = undefined
        resolve()
      })
    })

  const clock = stopClock()
  proxy.onRequest = async (chunk, link) => {
    clock.advance(latency)
    if (!patching) await patch()
    link.toServer(chunk)
  }
  async function stop() {
    proxy.heal()
    await patching
    return seen
  }
  onTestFinished(stop)
  return { near, far, reopen, stop }
}

describe('beside a writer that never pauses', () => {
  const raise = (handler) => handler.update('hot', { $inc: { n: 1 } })
  const withKind = { schema: docs.schema.extend({ kind: z.string().default('memo') }) }

  it.each([
    ['$inc', ({ far }) => raise(far.docs), { n: 1 }],
    ['a patch', ({ far }) => far.docs.update('hot', { n: 1 }), { n: 1 }],
    ['a transaction', ({ far }) => far.store.transaction((tx) => raise(tx.handler('docs'))), { n: 1 }],
    ['a migration', ({ far }) => far.docs.migrate((doc) => ({ ...doc, n: 1 })), { n: 1 }],
    ['setNull', ({ far }) => far.users.delete('ada'), { owner: null }],
    ['setNull in a long deletion', ({ far }) => far.users.clear({ filter: {} }), { owner: null }],
    ['an index build', ({ reopen }) => reopen({ sortable: ['seen'] }), {}],
    ['a new default', ({ reopen }) => reopen(withKind), {}],
  ])('%s gets through, and loses none of its writes', async (_, work, outcome) => {
    // The timeout of 30 seconds allows 600 requests.
    const busy = await openBusy(50)
    await work(busy)
    const seen = await busy.stop()
    expect(await busy.near.docs.get('hot')).toMatchObject({ ...outcome, seen })
    await busy.near.expectSound()
  })

  it('one that keeps sending an old ETag does not shut it out', async () => {
    const { near, far } = await openBusy(0)
    const seenNow = async () => (await near.docs.get('hot')).seen
    const refusals = async (count) => {
      for (let i = 0; i < count; i++)
        expect(await codeOf(far.docs.update('hot', { n: 1 }, { ifMatch: 'old' }))).toBe('etag_mismatch')
    }
    await refusals(5)
    const before = await seenNow()
    await refusals(30)
    // Redis ends a hold by its own clock, which takes more refusals the faster the machine is.
    for (let i = 0; i < 3000 && (await seenNow()) === before; i++) await refusals(1)
    expect(await seenNow()).toBeGreaterThan(before)
  })
})

it('does not queue a transaction behind those that race for another item', async () => {
  const space = await open([users, docs])
  await space.docs.insertMany(['a', 'b'].map((id) => ({ id, seen: 0, n: 0, owner: null })))
  const losingOnce = (id, again) => {
    let runs = 0
    return space.store.transaction(async (tx) => {
      await tx.handler('docs').update(id, { $inc: { n: 1 } })
      await (runs++ === 0 ? space.docs.update(id, { seen: 1 }) : again())
    })
  }
  const order = []
  await losingOnce('a', async () => {
    await losingOnce('b', () => order.push('b'))
    order.push('a')
  })
  expect(order).toEqual(['b', 'a'])
})

it('says what is wrong with a transaction that outruns itself', async () => {
  const space = await open([users, docs])
  await space.docs.insert({ id: 'a', seen: 0, n: 0, owner: null })
  const clock = stopClock()
  let runs = 0
  const work = async (tx) => {
    // The first runs are quick enough to hold other writers up. The later ones use up the timeout.
    if (++runs > 8) clock.advance(10_000)
    await tx.handler('docs').get('a')
    await space.docs.update('a', { seen: 1 })
  }
  await expect(space.store.transaction(work)).rejects.toThrow(/use tx.handler there/)
  expect(runs).toBeLessThan(30)
})

it.each([
  ['write', true, ({ own }) => own.users.insert({ id: 'first' })],
  ['read', false, ({ own, other }) => own.users.count().then(() => other.users.insert({ id: 'first' }))],
])(
  'starts to watch before a later %s, although writes have their own connection',
  async (_, slowReads, act) => {
    const primary = await ownServer()
    const proxy = await startProxy(primary.url)
    await ownServer(['--replicaof', '127.0.0.1', String(primary.port)])
    await replicated(primary)
    const other = await open([defineResource({ ...users, changes: { maxLength: 9 } })], {
      redis: primary.url,
    })
    let [reading, held, release] = [null, 0, undefined]
    const released = new Promise((resolve) => {
      release = resolve
    })
    proxy.onRequest = async (chunk, link) => {
      reading ??= link
      if (REQUESTS.feedStart.test(chunk) && (link === reading) === slowReads) {
        held++
        await released
      }
      link.toServer(chunk)
    }
    const own = await other.reopen(undefined, { redis: proxy.url, waitForReplicas: 1 })
    const changes = own.users.watch()
    await act({ own, other })
    release()
    // One request on each connection, behind the one that was held.
    await own.users.count()
    await own.users.insert({ id: 'second' })
    expect((await changes.next()).value.id).toBe('first')
    expect(held).toBeGreaterThan(0)
  },
)
