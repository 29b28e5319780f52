/** A Redis Cluster of three primaries on loopback. */
import type { Cluster, ClusterOptions } from 'ioredis'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { freePort } from '../../src/local/server.js'
import { libraryOf } from './clients.js'
import { caughtUp, eventually, type Node, startNode } from './nodes.js'

export type Member = Node & { id: string; busPort: number; tlsPort: number }
export type TestCluster = Awaited<ReturnType<typeof startCluster>>

/** As `redis-cli --cluster create` divides them. */
const SLOT_RANGES = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
]

/** Long enough that a stalled machine causes no failover. */
export const NODE_TIMEOUT = 120_000

async function startMember(extraArgs: readonly string[], tls: boolean, attemptsLeft = 3): Promise<Member> {
  // The default, 10,000 above the server's port, may be taken or out of range.
  const busPort = await freePort()
  const tlsPort = tls ? await freePort() : 0
  try {
    const node = await startNode([
      ...['--cluster-enabled', 'yes', '--cluster-port', String(busPort)],
      ...['--cluster-node-timeout', String(NODE_TIMEOUT), '--cluster-replica-validity-factor', '0'],
      // The slot map lists a replica only once something has been replicated to it.
      ...['--cluster-allow-replica-migration', 'no', '--repl-ping-replica-period', '1'],
      ...(tls ? ['--tls-port', String(tlsPort), '--tls-cluster', 'yes', '--tls-replication', 'yes'] : []),
      ...extraArgs,
    ])
    return { ...node, busPort, tlsPort, id: await node.client.cluster('MYID') }
  } catch (error) {
    if (attemptsLeft === 1) throw error
    return startMember(extraArgs, tls, attemptsLeft - 1)
  }
}

/** With `tls`, each node also has a `tlsPort`, and `extraArgs` must name the certificates. */
export async function startCluster({
  replicas = false,
  tls = false,
  extraArgs = [] as readonly string[],
} = {}) {
  const primaries = await Promise.all(SLOT_RANGES.map(() => startMember(extraArgs, tls)))
  const members = new Set(primaries)
  let namespaces = 0

  /** Waits until every node passes. A greeting carries its sender's state, and is quicker than gossip. */
  function agreed(verify: (node: Member) => Promise<unknown>) {
    return eventually(async () => {
      for (const node of members) {
        const others = [...members].filter((other) => other !== node)
        await Promise.all(
          others.map(({ port, tlsPort, busPort }) =>
            node.client.call('CLUSTER', 'MEET', '127.0.0.1', tlsPort || port, busPort),
          ),
        )
      }
      await Promise.all([...members].map(verify))
    })
  }

  /** The primary that serves a key, then its replicas, as one node sees them. */
  async function holdersOf(key: string, [witness]: Iterable<Member> = members): Promise<Member[]> {
    const slot = await witness.client.cluster('KEYSLOT', key)
    const ranges = await witness.client.cluster('SLOTS')
    const [, , ...holders] = ranges.find(([first, last]) => first <= slot && slot <= last)
    return holders.flatMap(([, , id]) => [...members].filter((node) => node.id === id))
  }

  async function addReplica(primary: Member): Promise<Member> {
    const replica = await startMember(extraArgs, tls)
    members.add(replica)
    await agreed(() => replica.client.cluster('REPLICAS', primary.id))
    await replica.client.cluster('REPLICATE', primary.id)
    await caughtUp(primary, replica)
    await agreed(async ({ client }) => expect((await client.cluster('SLOTS')).flat(2)).toContain(replica.id))
    return replica
  }

  for (const [i, { client }] of primaries.entries()) {
    await client.call('CLUSTER', 'SET-CONFIG-EPOCH', i + 1)
    await client.call('CLUSTER', 'ADDSLOTSRANGE', ...SLOT_RANGES[i])
  }
  const followers = replicas ? await Promise.all(primaries.map(addReplica)) : []
  await agreed(async ({ client }) => expect(await client.cluster('INFO')).toContain('cluster_state:ok'))

  return {
    /** As the Cluster was made; `holdersOf` tells the present roles. */
    primaries,
    replicas: followers,
    members,
    agreed,
    holdersOf,
    addReplica,
    /** A client that is told of the first node only, and ends with the test. */
    connect(options: ClusterOptions = {}): Cluster {
      const client = new (libraryOf().Cluster)([primaries[0].url], options)
      onTestFinished(() => client.disconnect())
      return client
    },
    /** A new namespace whose slot this primary serves. */
    async namespaceOn(primary: Member): Promise<string> {
      for (;;) {
        const namespace = `space${++namespaces}`
        if ((await holdersOf(namespace))[0] === primary) return namespace
      }
    },
    crash(node: Member) {
      members.delete(node)
      return node.crash()
    },
    async stop() {
      await Promise.all([...members].map((node) => node.stop()))
    },
  }
}

/** Gives the enclosing file a Cluster. Its members are there from `beforeAll` on. */
export function useCluster(options?: Parameters<typeof startCluster>[0]): TestCluster {
  const cluster = {} as TestCluster
  beforeAll(async () => void Object.assign(cluster, await startCluster(options)))
  afterAll(() => cluster.stop?.())
  return cluster
}
