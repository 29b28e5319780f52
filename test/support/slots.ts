/** Moves a slot between primaries by the steps of `redis-cli --cluster reshard`. */
import { expect } from 'vitest'
import type { Member, TestCluster } from './cluster.js'

/** Begins to move the slot of `key`, and leaves the pace to the caller. */
export async function beginMove(cluster: TestCluster, key: string, target: Member) {
  const [source] = await cluster.holdersOf(key)
  const slot = await source.client.cluster('KEYSLOT', key)
  await target.client.cluster('SETSLOT', slot, 'IMPORTING', source.id)
  await source.client.cluster('SETSLOT', slot, 'MIGRATING', target.id)

  async function carry(keys: string[]) {
    await source.client.call('MIGRATE', '127.0.0.1', target.port, '', 0, 60_000, 'KEYS', ...keys)
  }
  const remaining = (count = 1_000_000) => source.client.cluster('GETKEYSINSLOT', slot, count)

  async function finish() {
    for (let keys = await remaining(50); keys.length > 0; keys = await remaining(50)) await carry(keys)
    for (const node of new Set([target, source, ...cluster.primaries])) {
      await node.client.cluster('SETSLOT', slot, 'NODE', target.id).catch((error) => {
        // Valkey refuses this while the target's replica lags, and takes the slot once the source gives it up.
        if (node !== target || !error.message.startsWith('NOREPLICAS')) throw error
      })
    }
    await cluster.agreed(async (node) => expect((await cluster.holdersOf(key, [node]))[0]).toBe(target))
  }

  return { source, remaining, carry, finish }
}

/** How many commands the primaries have refused because a slot was half moved. */
export async function refusals(cluster: TestCluster): Promise<number> {
  const counts = await Promise.all(cluster.primaries.map((node) => node.errors()))
  return counts.reduce((sum, { TRYAGAIN = 0 }) => sum + TRYAGAIN, 0)
}
