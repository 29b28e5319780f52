/** Key names, and which partition holds an item. docs/stored-format.md describes them. */

import { slotOf } from '../../redis/client.js'

/** The keys of one resource that Node names. The scripts derive all others from `base`. */
export interface ResourceKeys {
  /** Begins every key that shares the resource's hash tag. */
  readonly root: string
  readonly base: string
  readonly catalogue: string
}

/** `tag` is the namespace, or a partition's own tag. */
export function resourceKeys(tag: string, resource: string): ResourceKeys {
  const root = `{${tag}}:`
  const base = `${root}${resource}:`
  return { root, base, catalogue: `${base}catalogue` }
}

export function itemKey(keys: ResourceKeys, id: string): string {
  return `${keys.base}i:${id}`
}

/** The `base` that a key begins with; empty if it is no key of a resource. */
export function baseOf(key: string): string {
  return /^\{[^}]*\}:[^:]*:/.exec(key)?.[0] ?? ''
}

/** A partition's tag is the namespace, a slash and more. */
export function namespaceOf({ root }: ResourceKeys): string {
  return root.slice(1, root.search(/[/}]/))
}

/** How the keys of a store begin: those of its plain resources, and those of its partitions. */
export function keyPrefixesOf(namespace: string): string[] {
  return [`{${namespace}}:`, `{${namespace}/`]
}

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
