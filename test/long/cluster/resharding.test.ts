import { expect, it } from 'vitest'
import { openOrders, sample } from '../../scale/orders.js'
import { useCluster } from '../../support/cluster.js'
import { kindOf, storedIn } from '../../support/format.js'
import { caughtUp, eventually, scriptsDuring, whileLagging } from '../../support/nodes.js'
import { beginMove, refusals } from '../../support/slots.js'
import { codeOf } from '../../support/space.js'
import { startWorkload } from './workload.js'

const cluster = useCluster({ replicas: true })

/** A key of each partition that a node holds. */
const partitionsOn = async ({ client }, namespace) =>
  (await storedIn(client, namespace).partitions('orders')).map(({ key }) => key)

const nextAfter = (node) => cluster.primaries[(cluster.primaries.indexOf(node) + 1) % 3]

/** Moves a slot to the next primary a few keys at a time, so that calls meet it at many stages. */
async function moveOn(key) {
  const [source] = await cluster.holdersOf(key)
  const move = await beginMove(cluster, key, nextAfter(source))
  for (let keys = await move.remaining(5); keys.length > 0; keys = await move.remaining(5)) {
    await move.carry(keys)
  }
  await move.finish()
  expect(await move.remaining()).toEqual([])
}

it.each([{}, { waitForReplicas: 1 }, { readFrom: 'replica' }])(
  "gives no wrong answer while the store's slot moves six times under load, with %j",
  async (options) => {
    const namespace = await cluster.namespaceOn(cluster.primaries[0])
    const load = await startWorkload(cluster, namespace, options)
    await load.progress()
    const before = await refusals(cluster)
    for (let i = 0; i < 6; i++) {
      await moveOn(namespace)
      await load.progress()
    }
    expect(await refusals(cluster)).toBeGreaterThan(before)
    await load.finish()
  },
)

it.each([{}, { readFrom: 'replica' }])(
  'gives no wrong answer while each partition moves under load, with %j',
  async (options) => {
    const namespace = await cluster.namespaceOn(cluster.primaries[0])
    const load = await startWorkload(cluster, namespace, { partitions: 4, ...options })
    const keys = await Promise.all(cluster.primaries.map((node) => partitionsOn(node, namespace)))
    expect(keys.flat()).toHaveLength(4)
    for (const key of keys.flat()) {
      await moveOn(key)
      await load.progress()
    }
    await load.finish()
  },
)

/** Opens 60 orders on the first primary, and waits until its replica serves the queries. */
async function openOnReplica() {
  const namespace = await cluster.namespaceOn(cluster.primaries[0])
  const { handler } = await openOrders(cluster.connect(), namespace, {}, { readFrom: 'replica' })
  await handler.insertMany(sample(60))
  await caughtUp(cluster.primaries[0], cluster.replicas[0])
  await eventually(async () =>
    expect(await scriptsDuring(cluster.primaries, () => handler.count())).toEqual([0, 0, 0]),
  )
  return { handler, namespace }
}

it('does not answer from a replica that holds half of a leaving slot', async () => {
  const { handler, namespace } = await openOnReplica()
  // A replica is not told that its primary is giving the slot away: it only sees keys being deleted.
  const move = await beginMove(cluster, namespace, cluster.primaries[1])
  await move.carry((await move.remaining()).filter((key) => kindOf(key) !== 'definitions'))
  await caughtUp(move.source, cluster.replicas[0])
  const before = await refusals(cluster)
  let answered = false
  const counting = handler.count().finally(() => {
    answered = true
  })
  await eventually(async () => expect(answered || (await refusals(cluster)) > before).toBe(true))
  await move.finish()
  expect(await counting).toBe(60)
})

it('does not answer from a lagging replica that holds half of an arrived slot', async () => {
  const { handler, namespace } = await openOnReplica()
  const move = await beginMove(cluster, namespace, cluster.primaries[1])
  await move.carry(await storedIn(move.source.client, namespace).keys('definitions'))
  await caughtUp(cluster.primaries[1], cluster.replicas[1])
  // Gossip tells the replica that the slot is its primary's, however far behind its data is.
  await whileLagging(cluster.replicas[1], async () => {
    await move.finish()
    const fresh = await openOrders(cluster.connect(), namespace, {}, { readFrom: 'replica' })
    for (let i = 0; i < 20; i++)
      expect([await handler.count(), await fresh.handler.count()]).toEqual([60, 60])
  })
})

it('fails a query rather than leave out a partition that does not answer', async () => {
  const namespace = await cluster.namespaceOn(cluster.primaries[0])
  const open = (options) => openOrders(cluster.connect(), namespace, { partitions: 3 }, options)
  const { handler } = await open()
  await handler.insertMany(sample(60), { atomic: false })
  const hasty = await eventually(() => open({ timeout: 500 }))
  const [key] = await partitionsOn(cluster.primaries[0], namespace)
  const move = await beginMove(cluster, key, cluster.primaries[1])
  await move.carry([key])
  const codes = await Promise.all([hasty.handler.count(), hasty.handler.find()].map(codeOf))
  await move.finish()
  for (const code of codes) expect(code).toMatch(/^(timeout|unavailable)$/)
  expect(await handler.count()).toBe(60)
})

it('builds an index while the slot moves', async () => {
  const namespace = await cluster.namespaceOn(cluster.primaries[0])
  const { handler } = await openOrders(cluster.connect(), namespace)
  await handler.insertMany(sample(1000).map((item) => ({ ...item, note: 'n' })))
  const building = openOrders(cluster.connect(), namespace, { filterable: ['note'] })
  const [wider] = await Promise.all([building, moveOn(namespace)])
  expect(await wider.handler.count({ note: 'n' })).toBe(1000)
  await wider.expectSound()
})
