/** Where the items of a partitioned resource live. This is stored format. */
import { slotOf } from '../../redis/client.js'

const SLOTS = 16_384

/**
 * The hash tag of one partition. Nodes own ranges of slots, so its tag is the first of a series whose slot lies
 * near the middle of the partition's own share of them. No namespace holds a slash.
 */
export function partitionTag(namespace: string, resource: string, partition: number, count: number): string {
  const share = SLOTS / count
  const middle = (partition + 0.5) * share
  for (let attempt = 0; ; attempt++) {
    const tag = `${namespace}/${resource}/${partition}.${attempt}`
    if (Math.abs(slotOf(tag) - middle) <= share / 16) return tag
  }
}

/** FNV-1a over the id's UTF-16 units, with the high half folded in, since the low bits alone mix poorly. */
export function partitionNumber(id: string, count: number): number {
  let hash = 0x811c9dc5
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193)
  return ((hash ^ (hash >>> 16)) >>> 0) % count
}
