import { errorAt } from '../../errors.js'

/** The keys of one resource that Node names. The scripts derive all others from `base`. */
export interface Keys {
  /** Begins every key that shares the resource's hash tag. */
  readonly root: string
  readonly base: string
  readonly catalogue: string
}

/** No braces, so that the hash tag is the namespace, and no namespace's keys begin with another's. */
const NAMESPACE = /^[A-Za-z0-9_.:-]{1,64}$/

export function checkNamespace(namespace: unknown): string {
  if (typeof namespace === 'string' && NAMESPACE.test(namespace)) return namespace
  throw errorAt('invalid_definition', 'namespace', 'must be 1 to 64 letters, digits, "_", ".", ":" or "-"')
}

/** `tag` is the namespace, or a partition's own tag. */
export function keysOf(tag: string, resource: string): Keys {
  const root = `{${tag}}:`
  const base = `${root}${resource}:`
  return { root, base, catalogue: `${base}catalogue` }
}

export function itemKey(keys: Keys, id: string): string {
  return `${keys.base}i:${id}`
}

/** The `base` that a key begins with; empty if it is no key of a resource. */
export function baseOf(key: string): string {
  return /^\{[^}]*\}:[^:]*:/.exec(key)?.[0] ?? ''
}

/** A partition's tag is the namespace, a slash and more. */
export function namespaceOf({ root }: Keys): string {
  return root.slice(1, root.search(/[/}]/))
}
