import { beforeEach, expect, it, onTestFinished } from 'vitest'
import { openOrders, sample } from '../../scale/orders.js'
import { type Member, NODE_TIMEOUT, startCluster, type TestCluster } from '../../support/cluster.js'
import { caughtUp, eventually, scriptsDuring } from '../../support/nodes.js'
import { codeOf } from '../../support/space.js'
import { startWorkload } from './workload.js'

let cluster: TestCluster
let primary: Member
let replica: Member
let namespace: string

beforeEach(async () => {
  cluster = await startCluster({ replicas: true })
  onTestFinished(cluster.stop)
  primary = cluster.primaries[2]
  replica = cluster.replicas[2]
  namespace = await cluster.namespaceOn(primary)
})

const promoted = (heir) =>
  eventually(async () => {
    for (const { client } of cluster.members) {
      const owners = (await client.cluster('SLOTS')).map(([, , [, , id]]) => id)
      expect(owners).toContain(heir.id)
    }
  })

const suspectAfter = (milliseconds) =>
  Promise.all(
    [...cluster.members].map(({ client }) => client.config('SET', 'cluster-node-timeout', milliseconds)),
  )

/**
 * Redis gives a planned failover up after five seconds, which a stalled machine can take. After a lost election it
 * waits for four node timeouts, so that setting is lowered for the further tries.
 */
async function handOver(heir) {
  let asked = Number.NEGATIVE_INFINITY
  await eventually(async () => {
    if ((await heir.info('role')) === 'master') return
    if (performance.now() - asked > 6000) {
      if (asked > 0) await suspectAfter(5000)
      await heir.client.cluster('FAILOVER')
      asked = performance.now()
    }
    throw new Error('still a replica')
  })
  await suspectAfter(NODE_TIMEOUT)
  await promoted(heir)
}

/** Kills the primary, and lets the Cluster notice and elect its replica. */
async function crashPrimary() {
  await cluster.crash(primary)
  await suspectAfter(2000)
  await eventually(async () => expect(await replica.info('role')).toBe('master'))
  await suspectAfter(NODE_TIMEOUT)
  await promoted(replica)
}

/** From now on the primary's writes reach no replica. */
async function cutReplication() {
  await replica.client.config('SET', 'masterauth', 'wrong')
  await primary.client.client('KILL', 'TYPE', 'replica')
}

it.each([{}, { partitions: 6 }, { readFrom: 'replica' }])(
  'loses and doubles nothing while each primary hands over to its replica under load, with %j',
  async (options) => {
    const load = await startWorkload(cluster, namespace, options)
    await load.progress()
    for (const heir of cluster.replicas) {
      await handOver(heir)
      await load.progress()
    }
    await load.finish()
  },
)

it.each([{}, { partitions: 6 }])(
  'goes on under load after a primary is killed whose replica has everything, with %j',
  async (options) => {
    const load = await startWorkload(cluster, namespace, options)
    await load.progress()
    await primary.client.call('CLIENT', 'PAUSE', 600_000, 'WRITE')
    await caughtUp(primary, replica)
    await crashPrimary()
    await load.progress()
    await load.finish()
  },
)

it('keeps every acknowledged write with waitForReplicas, though the killed primary was ahead', async () => {
  // A listener hears a change before a replica has it, so it would hear the lost ones too.
  const load = await startWorkload(cluster, namespace, { waitForReplicas: 1, feed: false })
  await load.progress()
  await cutReplication()
  await eventually(async () => expect(await primary.client.client('LIST')).toMatch(/flags=b.*cmd=wait/))
  await crashPrimary()
  await cluster.addReplica(replica)
  await load.progress()
  await load.finish()
})

it('stays sound when a failover loses writes, and tells a listener that had heard them', async () => {
  const definition = { changes: { maxLength: 1000 } }
  const { handler, expectSound } = await openOrders(cluster.connect(), namespace, definition)
  await handler.insertMany(sample(60))
  await caughtUp(primary, replica)
  await cutReplication()
  const changes = handler.watch()
  await handler.insert({ id: 'lost' })
  const { cursor } = (await changes.next()).value
  await changes.return()
  await crashPrimary()
  expect([await handler.get('lost'), await handler.count()]).toEqual([null, 60])
  await expectSound()

  // The first of these takes the place in the feed that the lost change had.
  await handler.insertMany([{ id: 'a' }, { id: 'b' }])
  expect(await codeOf(handler.watch({ after: cursor }).next())).toBe('cursor_expired')
})

it('queries the primary while its replica is frozen or dead, and then a new replica', async () => {
  const { handler } = await openOrders(
    cluster.connect(),
    namespace,
    {},
    { readFrom: 'replica', timeout: 10_000 },
  )
  await handler.insertMany(sample(60))
  const servedBy = (node) =>
    eventually(async () => {
      const counts = await scriptsDuring([primary, node], async () => expect(await handler.count()).toBe(60))
      expect(counts.map((count) => count > 0)).toEqual([false, true])
    })
  await servedBy(replica)

  process.kill(replica.pid, 'SIGSTOP')
  try {
    expect(await handler.count()).toBe(60)
  } finally {
    process.kill(replica.pid, 'SIGCONT')
  }
  await servedBy(replica)

  await cluster.crash(replica)
  for (let i = 0; i < 20; i++) expect(await handler.count()).toBe(60)
  await servedBy(await cluster.addReplica(primary))
})
