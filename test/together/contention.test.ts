import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { startProxy } from '../faults/proxy.js'
import { ownServer, replicated } from '../faults/servers.js'
import { codeOf, useSpaces } from '../support/space.js'

const { redis, open } = useSpaces()
const users = defineResource({ name: 'users', schema: z.object({}) })
const docs = defineResource({
  name: 'docs',
  schema: z.object({ seen: z.int(), n: z.int(), owner: z.string().nullable() }),
  references: { owner: { to: 'users', onDelete: 'setNull' } },
})

/** One store patches an item without a pause, while the others have a long way to Redis. */
async function openBusy() {
  const near = await open([users, docs])
  await near.users.insert({ id: 'ada' })
  await near.docs.insert({ id: 'hot', seen: 0, n: 0, owner: 'ada' })
  const proxy = await startProxy(redis.url)
  proxy.onRequest = (chunk, link) => sleep(10).then(() => link.toServer(chunk))
  const reopen = (changed = {}) =>
    near.reopen([users, defineResource({ ...docs, ...changed })], { redis: proxy.url })
  const far = await reopen()
  let [seen, going] = [0, true]
  const patching = (async () => {
    while (going) await near.docs.update('hot', { seen: ++seen })
  })()
  async function stop() {
    going = false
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
    const busy = await openBusy()
    await work(busy)
    const seen = await busy.stop()
    expect(await busy.near.docs.get('hot')).toMatchObject({ ...outcome, seen })
    await busy.near.expectSound()
  })

  it('one that keeps sending an old ETag does not shut it out', async () => {
    const { near, far } = await openBusy()
    const seenNow = async () => (await near.docs.get('hot')).seen
    const refusals = async (count) => {
      for (let i = 0; i < count; i++)
        expect(await codeOf(far.docs.update('hot', { n: 1 }, { ifMatch: 'old' }))).toBe('etag_mismatch')
    }
    await refusals(5)
    const before = await seenNow()
    await refusals(30)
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
  const space = await open([users, docs], { timeout: 300 })
  await space.docs.insert({ id: 'a', seen: 0, n: 0, owner: null })
  const work = async (tx) => {
    await tx.handler('docs').get('a')
    await space.docs.update('a', { seen: 1 })
  }
  await expect(space.store.transaction(work)).rejects.toThrow(/use tx.handler there/)
})

it.each([
  ['write', true, ({ own }) => own.users.insert({ id: 'first' })],
  ['read', false, ({ own, other }) => own.users.count().then(() => other.users.insert({ id: 'first' }))],
])(
  'starts to watch before a later %s, although writes have their own connection',
  async (_, slowReads, act) => {
    const proxy = await startProxy(redis.url)
    await ownServer(['--replicaof', '127.0.0.1', new URL(redis.url).port])
    await replicated({ admin: redis.client })
    const other = await open([defineResource({ ...users, changes: { maxLength: 9 } })])
    let reading = null
    proxy.onRequest = async (chunk, link) => {
      reading ??= link
      if (chunk.includes('XREVRANGE') && (link === reading) === slowReads) await sleep(100)
      link.toServer(chunk)
    }
    const own = await other.reopen(undefined, { redis: proxy.url, waitForReplicas: 1 })
    const changes = own.users.watch()
    await act({ own, other })
    await sleep(200)
    await other.users.insert({ id: 'second' })
    expect((await changes.next()).value.id).toBe('first')
  },
)
