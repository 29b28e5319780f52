import { describe, expect, it } from 'vitest'
import { useCluster } from '../support/cluster.js'
import { kindOf, storedIn } from '../support/format.js'
import { caughtUp, eventually, scriptsDuring, whileLagging } from '../support/nodes.js'
import { beginMove, refusals } from '../support/slots.js'
import { collect, idAt, idsOf, times } from '../support/store.js'
import { openOrders, sample } from './orders.js'

const cluster = useCluster({ replicas: true })

const FEED = { changes: { maxLength: 1000 } }
const replicated = () => Promise.all(cluster.primaries.map((node, i) => caughtUp(node, cluster.replicas[i])))
const keysByNode = (pattern) => Promise.all(cluster.primaries.map(({ client }) => client.keys(pattern)))

/** Opens 60 orders whose namespace is on the last primary. */
async function open(clientOptions = {}, definition = {}, options = {}) {
  const namespace = await cluster.namespaceOn(cluster.primaries[2])
  const opened = await openOrders(cluster.connect(clientOptions), namespace, definition, options)
  await opened.handler.insertMany(sample(60), { atomic: false })
  return { ...opened, namespace }
}

it.each(['', 'shop:'])('keeps a store on one node, behind the key prefix %j', async (keyPrefix) => {
  const { store, handler, namespace, expectSound } = await open({ keyPrefix }, { ...FEED, unique: ['note'] })
  const changes = handler.watch()
  await store.transaction((tx) => tx.handler('orders').update(idAt(1), { note: 'n', amount: 99 }))
  expect((await changes.next()).value).toMatchObject({ type: 'update', id: idAt(1) })
  expect((await handler.findOne({ sort: '-amount' })).id).toBe(idAt(1))
  await expectSound()
  const [first, second, home] = await keysByNode(`*{${namespace}}*`)
  expect([first, second, home.filter((key) => !key.startsWith(`${keyPrefix}{`))]).toEqual([[], [], []])
  await storedIn(cluster.primaries[2].client, namespace, keyPrefix).damage.unlist('orders', [idAt(1)])
  expect((await store.check()).problems).toContainEqual(
    expect.objectContaining({ kind: 'missing_entry', id: idAt(1) }),
  )
})

it.each(['slave', 'all'])('reads its own writes through a client with scaleReads: %s', async (scaleReads) => {
  const { handler, namespace, expectSound } = await open({ scaleReads }, FEED)
  await replicated()
  await whileLagging(cluster.replicas[2], async () => {
    const changes = handler.watch()
    for (let i = 1; i <= 10; i++) {
      const item = await handler.update(idAt(0), { $inc: { amount: 1 } })
      expect([item.amount, await handler.get(idAt(0))]).toEqual([i, item])
      await handler.insert({})
      expect(await handler.count()).toBe(60 + i)
    }
    expect((await changes.next()).value).toMatchObject({ type: 'update', item: { amount: 1 } })
    const wider = await openOrders(cluster.connect({ scaleReads }), namespace, { filterable: ['note'] })
    expect(await wider.handler.count({ note: null })).toBe(70)
    await expectSound()
  })
})

it('acknowledges a write with waitForReplicas only once the replica of its slot has it', async () => {
  const { handler, namespace } = await open({}, {}, { waitForReplicas: 1 })
  const [primary, replica] = [cluster.primaries[2], cluster.replicas[2]]
  let acknowledged = false
  const { writing } = await whileLagging(replica, async () => {
    const writing = handler.insert({ id: 'a' }).then(() => {
      acknowledged = true
    })
    await eventually(async () => expect(await primary.client.client('LIST')).toMatch(/flags=b.*cmd=wait/))
    expect(acknowledged).toBe(false)
    return { writing }
  })
  await writing
  expect(await storedIn(replica.client, namespace).ids('orders')).toContain('a')
})

describe('partitions', () => {
  it.each([
    [3, ''],
    [6, 'shop:'],
    [24, ''],
  ])('spreads %i evenly over the primaries, behind the key prefix %j', async (partitions, keyPrefix) => {
    const { handler, namespace, expectSound } = await open({ keyPrefix }, { partitions })
    await handler.insertMany(
      times(900, (i) => ({ id: `k${i}` })),
      { atomic: false },
    )
    for (const { client } of cluster.primaries) {
      const stored = storedIn(client, namespace, keyPrefix)
      expect(await stored.partitions('orders')).toHaveLength(partitions / 3)
      expect(Math.abs((await stored.ids('orders')).length - 320)).toBeLessThan(64)
    }
    const page = await handler.find({ limit: 60, total: true })
    expect([idsOf(page), page.total]).toEqual([times(60, idAt), 960])
    await expectSound()
  })
})

describe("readFrom: 'replica'", () => {
  it.each([
    [1, [false, false, true]],
    [3, [true, true, true]],
  ])('sends the queries of %i partitions to the replicas of their slots', async (partitions, used) => {
    const { handler } = await open({ keyPrefix: 'shop:' }, { partitions }, { readFrom: 'replica' })
    await replicated()
    await eventually(async () => {
      const counts = await scriptsDuring([...cluster.primaries, ...cluster.replicas], async () => {
        expect(await handler.count({ state: 'new', urgent: true })).toBe(10)
        expect(await collect(handler.iterate())).toMatchObject(sample(60))
      })
      expect(counts.map((count) => count > 0)).toEqual([false, false, false, ...used])
    })
  })

  it('lets queries lag, but not get or a write', async () => {
    const { handler } = await open({}, {}, { readFrom: 'replica' })
    await replicated()
    await eventually(async () =>
      expect(await scriptsDuring(cluster.primaries, () => handler.count())).toEqual([0, 0, 0]),
    )
    await whileLagging(cluster.replicas[2], async () => {
      await handler.insert({ id: 'late' })
      await handler.update('late', { $inc: { amount: 1 } })
      expect([(await handler.get('late')).amount, await handler.count()]).toEqual([1, 60])
    })
  })
})

describe('on a half-moved slot', () => {
  async function moveHalf(namespace, definitionFirst) {
    const move = await beginMove(cluster, namespace, cluster.primaries[0])
    const keys = (await move.remaining()).sort()
    await move.carry(keys.filter((key, i) => (kindOf(key) === 'definitions' ? definitionFirst : i % 2 === 0)))
    return move
  }

  it.each([true, false])('calls wait, and then are right (definition moved: %s)', async (definitionFirst) => {
    const { handler, namespace, expectSound } = await open()
    const move = await moveHalf(namespace, definitionFirst)
    const before = await refusals(cluster)
    const calls = Promise.all([
      handler.count({ state: 'paid' }),
      handler.getMany([1, 2].map(idAt)),
      Promise.all([1, 2].map((i) => handler.get(idAt(i)))),
      handler.update(idAt(0), { $inc: { amount: 5 } }),
      handler.insert({ id: idAt(3) }).catch((error) => error.code),
      handler.insert({ id: idAt(4) }).catch((error) => error.code),
    ])
    await eventually(async () => expect(await refusals(cluster)).toBeGreaterThan(before + 5))
    await move.finish()
    const items = sample(3).slice(1)
    expect(await calls).toMatchObject([20, items, items, { amount: 5 }, 'conflict', 'conflict'])
    await expectSound()
  })

  it('a write fails at its timeout, and leaves nothing half done', async () => {
    const { handler, namespace, expectSound } = await open()
    const hasty = await eventually(() => openOrders(cluster.connect(), namespace, {}, { timeout: 300 }))
    const move = await moveHalf(namespace, false)
    const error = await hasty.handler.insert({ id: 'late' }).catch((reason) => reason)
    await move.finish()
    expect(error.code).toMatch(/^(timeout|unavailable)$/)
    await expectSound()
    expect(error.outcomeUnknown ? [60, 61] : [60]).toContain(await handler.count())
  })
})
